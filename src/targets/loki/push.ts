/** The body of a push to Loki, within Loki's default limits. */
import type { LogRecord } from "../../record/record.js";
import { fullText, valueToText, wellFormed } from "../net/fields.js";

interface Rendered {
  render(record: LogRecord): string;
}

export interface PushOptions {
  labels?: Record<string, Rendered>;
  layout?: Rendered;
  structured_metadata: boolean;
}

const MAX_LABEL_LENGTH = 512;
const MAX_METADATA_PAIRS = 120;
const MAX_METADATA_BYTES = 60_000;

export function labelsOf(record: LogRecord, { labels }: PushOptions): Record<string, string> {
  const pairs = labels
    ? Object.entries(labels).map(([name, layout]) => [name, layout.render(record)] as const)
    : Object.entries({ job: "logferry", host: record.host, source: record.source });
  const filled = pairs
    .filter(([, value]) => value)
    .map(([name, value]) => [name, wellFormed(value.slice(0, MAX_LABEL_LENGTH))] as const);
  return filled.length > 0 ? Object.fromEntries(filled) : { job: "logferry" };
}

/** Properties that do not fit, or whose names are taken, come back as the rest. */
function metadataOf(
  record: LogRecord,
  labels: object,
  isRestamped: boolean,
): [Record<string, string>, [string, unknown][]] {
  const { host, source, level, logger, event, boot } = record;
  const { journal, seq } = record.origin ?? record;
  const original_time = isRestamped ? new Date(record.time).toISOString() : undefined;
  const own = Object.entries({ host, source, level, logger, journal, seq, event, boot, original_time });
  const metadata = new Map<string, string>();
  const rest: [string, unknown][] = [];
  let bytes = 0;
  const add = (name: string, value: unknown): boolean => {
    const text = wellFormed(valueToText(value));
    const size = name.length + Buffer.byteLength(text);
    if (metadata.has(name) || metadata.size >= MAX_METADATA_PAIRS || bytes + size > MAX_METADATA_BYTES) return false;
    bytes += size;
    return Boolean(metadata.set(name, text));
  };
  for (const [name, value] of own) if (value !== undefined && !Object.hasOwn(labels, name)) add(name, value);
  for (const [written, value] of Object.entries(record.properties ?? {})) {
    const name = written.replace(/\W/g, "_");
    const isFree = /^[a-zA-Z]/.test(name) && !Object.hasOwn(labels, name) && !own.some(([taken]) => taken === name);
    if (value !== undefined && !add(isFree ? name : `property_${name}`, value)) rest.push([written, value]);
  }
  return [Object.fromEntries(metadata), rest];
}

/** The records are of one stream. With `stamp` they go at that time, to the stream's restamped twin. */
export function encodePush(records: readonly LogRecord[], options: PushOptions, stamp?: number): string {
  const isRestamped = stamp !== undefined;
  const labels = { ...labelsOf(records[0]!, options), ...(isRestamped && { restamped: "true" }) };
  const entries = records.map((record) => {
    // Loki drops an entry equal to another in time and line. The number keeps real repeats apart, and resends equal.
    const nanoseconds =
      BigInt(Math.floor(stamp ?? record.time)) * 1_000_000n +
      BigInt(Math.abs((record.origin ?? record).seq) % 1_000_000);
    let line = options.layout?.render(record) ?? fullText(record);
    if (!options.structured_metadata) {
      if (isRestamped) line = `${new Date(record.time).toISOString()} ${line}`;
      return { nanoseconds, value: [`${nanoseconds}`, wellFormed(line)] };
    }
    const [metadata, rest] = metadataOf(record, labels, isRestamped);
    if (rest.length > 0 && !options.layout) line += ` ${valueToText(Object.fromEntries(rest))}`;
    return { nanoseconds, value: [`${nanoseconds}`, wellFormed(line), metadata] };
  });
  const values = entries.sort((a, b) => Number(a.nanoseconds - b.nanoseconds)).map(({ value }) => value);
  return JSON.stringify({ streams: [{ stream: labels, values }] });
}
