/** A record as one line of JSON: the public shape of logs, the API and the http target. */
import { JsonWriter } from "./json-writer.js";
import { LEVEL_RANK, LEVELS } from "./level.js";
import type { LogRecord } from "./record.js";

const writer = new JsonWriter();

// Neighbouring records mostly share these fields, so their JSON is made once for all of them.
let head = { time: NaN, host: "", journal: "", json: Buffer.alloc(0) };
let middle = { source: "", jsonByLevel: [] as Buffer[] };

function writeRecord(record: LogRecord): void {
  const { time, host, journal, source, level } = record;
  if (time !== head.time || host !== head.host || journal !== head.journal) {
    const json = `${JSON.stringify({ time: new Date(time), host, journal }).slice(0, -1)},"seq":`;
    head = { time, host, journal, json: Buffer.from(json) };
  }
  if (source !== middle.source) middle = { source, jsonByLevel: new Array<Buffer>(LEVELS.length) };
  writer.raw(head.json);
  writer.number(record.seq);
  writer.raw(
    (middle.jsonByLevel[LEVEL_RANK[level]] ??= Buffer.from(
      `,"source":${JSON.stringify(source)},"level":"${level}","logger":`,
    )),
  );
  writer.string(record.logger);
  writer.ascii(',"message":');
  writer.string(record.message);
  if (record.properties) writer.object(',"properties":', record.properties);
  if (record.template) writeField("template", record.template);
  if (record.exception) writeField("exception", record.exception);
  if (record.boot) writeField("boot", record.boot);
  if (record.event) writeField("event", record.event);
  if (record.origin) writeField("origin", record.origin);
  writer.ascii("}\n");
}

function writeField(name: string, value: unknown): void {
  writer.ascii(`,"${name}":`);
  writer.value(value);
}

/** Takes what `write` wrote, and leaves nothing behind if it throws. */
function written(write: () => void): Buffer {
  try {
    write();
  } catch (error) {
    writer.take();
    throw error;
  }
  return writer.take();
}

/** The bytes are valid until the next call of anything here: compress or copy them at once. */
export function recordsToNdjsonBytes(records: readonly LogRecord[]): Buffer {
  return written(() => records.forEach(writeRecord));
}

export function recordsToNdjson(records: readonly LogRecord[]): string {
  return recordsToNdjsonBytes(records).toString();
}

export function recordToJson(record: LogRecord): string {
  return recordsToNdjson([record]).slice(0, -1);
}

/** Like JSON.stringify, but writes a bigint as its digits. */
export function valueToJson(value: unknown): string {
  return written(() => writer.value(value)).toString();
}
