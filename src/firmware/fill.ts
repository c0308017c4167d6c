/** Puts a call's arguments into its template. */
import type { Properties } from "../record/record.js";
import { applyTemplate } from "../record/template.js";

/** A pointer or a run of bytes: a string among the properties, but with no quotes in the message. */
export class Verbatim {
  constructor(readonly hex: string) {}

  toString(): string {
    return this.hex;
  }
}

const plain = (value: unknown): unknown => (value instanceof Verbatim ? value.hex : value);

/** No compiler checks a template against its call, so the arguments that no hole names are kept too. */
export function fillCall(template: string, values: unknown[]): { message: string; properties: Properties } {
  if (values.length === 0) return { message: template, properties: {} };
  const { message, properties = {} } = applyTemplate(template, values);
  const names = Object.keys(properties);
  for (const name of names) properties[name] = plain(properties[name]);
  if (names.length < values.length) properties.arguments ??= values.slice(names.length).map(plain);
  return { message, properties };
}
