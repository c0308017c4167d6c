import type { ZodType } from "zod";
import { layout } from "../../layout/config-options.js";
import type { LogRecord } from "../../record/record.js";

const MAX_VALUE_LENGTH = 128;

export function asOneLevel(value: string, unsafe: RegExp): string {
  return value.slice(0, MAX_VALUE_LENGTH).replace(unsafe, "_") || "_";
}

/**
 * A layout for a topic, subject or tag. What a device supplies stays within one level of it: each `unsafe`
 * character becomes an underscore, and so does nothing at all. The fixed text may not match `wildcards`.
 */
export function nameLayout(
  description: string,
  unsafe: RegExp,
  wildcards?: RegExp,
): ZodType<(record: LogRecord) => string> {
  return layout(description, { needsEnvironment: true })
    .refine(({ parts }) => parts.length > 0, `is empty. ${description}`)
    .refine(
      ({ parts }) => !parts.some((part) => typeof part === "string" && wildcards?.test(part)),
      "holds a wildcard or a character that cannot be published to. Remove it.",
    )
    .transform((compiled) => compiled.escaped((value) => asOneLevel(value, unsafe)));
}
