import type { Level } from "../record/level.js";
import { printable } from "../record/printable.js";
import type { LogRecord } from "../record/record.js";

const COLOURS: Record<Level, string> = { trace: "2", debug: "36", info: "32", warn: "33", error: "31", fatal: "1;31" };

/** One record for a person. Further lines are indented, so that a device cannot fake a record. */
export function recordToText(record: LogRecord, colour: boolean, withHost = false): string {
  const paint = (code: string, text: string): string => (colour ? `\x1b[${code}m${text}\x1b[0m` : text);
  const safe = (text: string): string => printable(text).replaceAll("\n", "\n    ");
  const place = `${withHost || record.origin ? `${record.host}/` : ""}${record.source}${record.logger === record.source ? "" : ` ${record.logger}`}`;
  const message = safe(record.exception ? `${record.message}\n${record.exception}` : record.message);
  const level = paint(COLOURS[record.level], record.level.toUpperCase().padEnd(5));
  const event = record.event ? `${paint("7", `[${record.event}]`)} ` : "";
  const { repeated } = record.properties ?? {};
  const count = typeof repeated === "number" ? ` ${paint("2", `(repeated ${repeated}×)`)}` : "";
  return `${paint("2", new Date(record.time).toISOString())} ${level} ${paint("1", `${safe(place)}:`)} ${event}${message}${count}\n`;
}
