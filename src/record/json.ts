/** A record as one line of JSON: the public shape of logs, the API and the http target. */
import type { LogRecord, Properties } from "./record.js";

const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

/** Like JSON.stringify, but writes a bigint as its digits. */
export function valueToJson(value: unknown): string {
  switch (typeof value) {
    case "string":
      return quote(value);
    case "number":
      return Number.isFinite(value) ? `${value}` : `"${value}"`;
    case "boolean":
    case "bigint":
      return `${value}`;
    case "object":
      if (value === null) return "null";
      if (value instanceof Date) return JSON.stringify(value);
      return Array.isArray(value) ? `[${value.map(valueToJson).join(",")}]` : objectToJson(value as Properties);
    default:
      return "null";
  }
}

function objectToJson(object: Properties): string {
  let members = "";
  for (const key in object) {
    const value = object[key];
    if (value !== undefined) members += `${members && ","}${quote(key)}:${valueToJson(value)}`;
  }
  return `{${members}}`;
}

// Neighbouring records mostly share these, so the text before "seq" is made once for all of them.
let head = { time: NaN, host: "", journal: "", text: "" };

export function recordToJson(record: LogRecord): string {
  const { time, host, journal } = record;
  if (time !== head.time || host !== head.host || journal !== head.journal) {
    const text = `{"time":"${new Date(time).toISOString()}","host":${quote(host)},"journal":${quote(journal)},"seq":`;
    head = { time, host, journal, text };
  }
  let json = `${head.text}${record.seq},"source":${quote(record.source)},"level":"${record.level}","logger":${quote(record.logger)},"message":${quote(record.message)}`;
  if (record.properties !== undefined) {
    const properties = objectToJson(record.properties);
    if (properties.length > 2) json += `,"properties":${properties}`;
  }
  if (record.template) json += `,"template":${quote(record.template)}`;
  if (record.exception) json += `,"exception":${quote(record.exception)}`;
  if (record.boot) json += `,"boot":${record.boot}`;
  if (record.event) json += `,"event":"${record.event}"`;
  if (record.origin) json += `,"origin":${valueToJson(record.origin)}`;
  return `${json}}`;
}

export function recordsToNdjson(records: readonly LogRecord[]): string {
  let text = "";
  for (const record of records) text += `${recordToJson(record)}\n`;
  return text;
}
