/** Every field of a record, as a spreadsheet takes it. */
import { csvField } from "../layout/structured/csv.js";
import { valueToJson } from "../record/json.js";
import { printable } from "../record/printable.js";
import type { LogRecord } from "../record/record.js";

const COLUMNS: Record<string, (record: LogRecord) => string | number | undefined> = {
  time: (record) => new Date(record.time).toISOString(),
  host: (record) => record.host,
  seq: (record) => record.seq,
  source: (record) => record.source,
  level: (record) => record.level,
  logger: (record) => record.logger,
  message: (record) => record.message,
  event: (record) => record.event,
  boot: (record) => record.boot || undefined,
  properties: (record) => valueToJson(record.properties ?? {}).replace(/^\{\}$/, ""),
  exception: (record) => record.exception,
};

const field = csvField();
const readers = Object.values(COLUMNS);

export const CSV_HEADER = `${Object.keys(COLUMNS).join(",")}\n`;

export function recordToCsv(record: LogRecord): string {
  return `${readers.map((read) => field(printable(String(read(record) ?? "")))).join(",")}\n`;
}
