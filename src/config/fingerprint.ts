import { createHash } from "node:crypto";

const functionNumbers = new WeakMap<object, number>();
let functionCount = 0;

function spell(_: string, value: unknown): unknown {
  if (typeof value === "bigint" || value instanceof RegExp) return String(value);
  if (value instanceof Map || value instanceof Set) return [...value];
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The same for equal settings, whatever the order of their keys. Compiled functions do not count. */
export function fingerprint(value: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify([value], spell))
    .digest("hex");
}

/** For settings as they were written, where a function is the library user's own and so does count. */
export function writtenText(written: unknown): string {
  return JSON.stringify([written], (key, value: unknown) => {
    if (typeof value !== "function") return spell(key, value);
    if (!functionNumbers.has(value)) functionNumbers.set(value, ++functionCount);
    return `function ${functionNumbers.get(value)}`;
  });
}
