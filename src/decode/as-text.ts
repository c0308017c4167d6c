/** What is left of a record when decoding it throws: its text, still redacted, and the kind of error. */
import { attempt } from "../platform/attempt.js";
import type { Draft } from "../record/record.js";

export const REDACTED = "[redacted]";

/** The error's own message is left out, since it may quote the line. Text that cannot be searched is not kept. */
export function asText(text: string, error: unknown, redactor: { text(text: string): string } | undefined): Draft {
  return {
    level: "info",
    message: redactor ? (attempt(() => redactor.text(text)) ?? REDACTED) : text,
    properties: { decode_error: error instanceof Error ? error.name : "Error" },
  };
}
