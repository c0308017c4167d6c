/** What several protocols need of a record. */
import { valueToJson } from "../../record/json.js";
import { AGENT_SOURCE, createRecord, type LogRecord } from "../../record/record.js";

/** The seconds of 32 bits end here. A relayed record can carry any date. */
const LATEST_TIME = 0xffff_ffff * 1000;

export function timeWithin32Bits({ time }: LogRecord): number {
  return Math.min(Math.max(Math.floor(time), 0), LATEST_TIME);
}

/** Half a surrogate pair has no UTF-8, and a strict reader would refuse the whole batch for it. */
export function wellFormed(text: string): string {
  return /[\ud800-\udfff]/.test(text) ? Buffer.from(text).toString() : text;
}

export function valueToText(value: unknown): string {
  return typeof value === "string" ? value : valueToJson(value);
}

/** For protocols that have one field of text. */
export function fullText({ message, exception }: LogRecord): string {
  return exception ? `${message}\n${exception}` : message;
}

/** What an upstream can drop repeats by. A gap shares its number with the last record that it stands for. */
export function identityOf(record: LogRecord): string {
  const { journal, seq } = record.origin ?? record;
  const isGap = record.event === "gap" && record.properties?.last === seq;
  return `${journal}-${seq}${isGap ? "-gap" : ""}`;
}

/** Stands for the agent's own records, gaps among them, where a probe needs a topic or a row. */
export function sampleRecord(host: string, time: number): LogRecord {
  return createRecord({ level: "warn", message: "" }, AGENT_SOURCE, time, host, "0".repeat(16), 0);
}

/** Keeps the order within each group. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
