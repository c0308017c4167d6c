/** MessagePack for everything that the journal stores, and the checksummed frame around it outside of blocks. */
import { Packr } from "msgpackr";
import { lazy } from "../config/lazy.js";
import { crc32 } from "../platform/crc32.js";

// Plain maps, so that any MessagePack reader can make sense of what zcat gives.
const OPTIONS = {
  useRecords: false,
  mapsAsObjects: true,
  encodeUndefinedAsNil: true,
  variableMapSize: true,
  largeBigIntToString: true,
};
const packr = new Packr(OPTIONS);
/** For data whose keys msgpackr would take for JavaScript's own: it calls `toJSON`, and renames `__proto__`. */
const literalPackr = lazy(() => new Packr({ ...OPTIONS, useToJSON: false, mapsAsObjects: false }));

const FRAME_HEADER_BYTES = 8;

export function pack(value: unknown): Buffer {
  try {
    return packr.pack(value);
  } catch {
    return literalPackr().pack(value);
  }
}

function mapsToObjects(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(mapsToObjects);
  return value instanceof Map ? Object.fromEntries([...value].map(([key, item]) => [key, mapsToObjects(item)])) : value;
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function unpackAll(bytes: Uint8Array): unknown[] {
  if (bytes.length === 0) return [];
  if (!asBuffer(bytes).includes("__proto__")) return packr.unpackMultiple(bytes) as unknown[];
  return (literalPackr().unpackMultiple(bytes) as unknown[]).map(mapsToObjects);
}

export function frame(payload: Uint8Array): Buffer {
  const framed = Buffer.allocUnsafe(FRAME_HEADER_BYTES + payload.length);
  framed.writeUInt32LE(payload.length, 0);
  framed.writeUInt32LE(crc32(payload), 4);
  framed.set(payload, FRAME_HEADER_BYTES);
  return framed;
}

/** The payloads up to the first frame that is torn or damaged. */
export function unframeAll(bytes: Uint8Array): Buffer[] {
  const buffer = asBuffer(bytes);
  const payloads: Buffer[] = [];
  for (let at = 0; at + FRAME_HEADER_BYTES < buffer.length;) {
    const end = at + FRAME_HEADER_BYTES + buffer.readUInt32LE(at);
    const payload = buffer.subarray(at + FRAME_HEADER_BYTES, end);
    if (end > buffer.length || payload.length === 0 || crc32(payload) !== buffer.readUInt32LE(at + 4)) break;
    payloads.push(payload);
    at = end;
  }
  return payloads;
}

export function frameValue(value: unknown): Buffer {
  return frame(pack(value));
}

/** Undefined when the bytes are absent or are not what `frameValue` made. */
export function unframeValue<T>(bytes: Uint8Array | undefined): T | undefined {
  const [payload] = bytes ? unframeAll(bytes) : [];
  return payload && (unpackAll(payload)[0] as T);
}
