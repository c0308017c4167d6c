/** MessagePack for everything that the journal stores, and the checksummed frame around it outside of blocks. */
import { Packr } from "msgpackr";
import { crc32 } from "../platform/crc32.js";

// Plain maps, so that any MessagePack reader can make sense of what zcat gives.
const packr = new Packr({
  useRecords: false,
  mapsAsObjects: true,
  encodeUndefinedAsNil: true,
  variableMapSize: true,
  largeBigIntToString: true,
});

const FRAME_HEADER_BYTES = 8;

export function pack(value: unknown): Buffer {
  return packr.pack(value);
}

export function unpackAll(bytes: Uint8Array): unknown[] {
  return bytes.length === 0 ? [] : (packr.unpackMultiple(bytes) as unknown[]);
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
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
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
