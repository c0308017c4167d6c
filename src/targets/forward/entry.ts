/** A record as an entry of a Forward chunk. */
import { Packr } from "msgpackr";
import { isObject } from "../../record/from-json.js";
import type { LogRecord } from "../../record/record.js";
import { timeWithin32Bits, wellFormed } from "../net/fields.js";

export const packr = new Packr({ useRecords: false, variableMapSize: true, largeBigIntToString: true });

/** Leaves out what is absent, and keeps large whole numbers whole: msgpackr would write them as floats. */
function plain(value: unknown): unknown {
  if (typeof value === "string") return wellFormed(value);
  if (Number.isSafeInteger(value) && Math.abs(value as number) >= 2 ** 31) return BigInt(value as number);
  if (Array.isArray(value)) return value.map((item) => plain(item ?? null));
  if (!isObject(value)) return value;
  // In a Map no key means anything to msgpackr. Fluent's server for Node hangs up on the key `__proto__`.
  const keyOf = (key: string): string => (key === "__proto__" ? "__proto_" : wellFormed(key));
  return new Map(
    Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [[keyOf(key), plain(item)]])),
  );
}

export function encodeEntry(record: LogRecord): Buffer {
  const { host, journal, seq, source, level, logger, message, properties, template, exception, boot, event, origin } =
    record;
  const fields = {
    host,
    journal,
    seq,
    source,
    level,
    logger,
    message,
    properties,
    template,
    exception,
    boot,
    event,
    origin,
  };
  // Fluentd takes second 0 to mean "now".
  const time = Math.max(timeWithin32Bits(record), 1000);
  const pairAndEventTime = Buffer.from([0x92, 0xd7, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  pairAndEventTime.writeUInt32BE(Math.floor(time / 1000), 3);
  pairAndEventTime.writeUInt32BE((time % 1000) * 1e6, 7);
  return Buffer.concat([pairAndEventTime, packr.pack(plain(fields))]);
}
