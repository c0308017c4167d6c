/** Builds a record's properties. The device chooses their keys, so none may mean anything to JavaScript. */
import type { Draft, Properties } from "./record.js";

/** Assigning to `__proto__` would change the object's prototype. */
export function setProperty(properties: Properties, key: string, value: unknown): void {
  if (key !== "__proto__") properties[key] = value;
  else Object.defineProperty(properties, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A repeated key gives a list. */
export function addProperty(properties: Properties, key: string, value: unknown): void {
  const earlier = Object.hasOwn(properties, key) ? properties[key] : undefined;
  if (Array.isArray(earlier)) earlier.push(value);
  else setProperty(properties, key, earlier === undefined ? value : [earlier, value]);
}

/** Our word counts, and what the device said under the same name is kept beside it. */
export function withProperties(draft: Draft, ours: Properties): Draft {
  const properties = { ...draft.properties };
  for (const key in ours) {
    if (Object.hasOwn(properties, key) && properties[key] !== ours[key]) properties[`device_${key}`] = properties[key];
    properties[key] = ours[key];
  }
  return { ...draft, properties };
}
