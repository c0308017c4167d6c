/** Version 1 of the shim's wire format, one frame at a time. docs/firmware-wire-format.md describes it. */

/** The longest run of bytes between two zeros that can be a frame. */
export const MAX_FRAME_BYTES = 254;

/** A frame's type is one of these, or the rank of its level. */
export const STATUS = 6;
export const CRASH = 7;
const VERSION = 1;

const HEADER_BYTES = 3;
const CHECKSUM_BYTES = 2;
const PREVIOUS_BOOT = 8;
const DUE_BOOT = 1;

export interface Frame {
  /** What is left of the checksum once the CRC is taken out: the sender's build tag, unless the frame is damaged. */
  tag: number;
  sequence: number;
  /** The low 16 bits of the uptime in milliseconds. */
  time: number;
  type: number;
  isFromPreviousBoot: boolean;
  token: number;
  values: Buffer;
  /** All of it, with COBS undone. */
  bytes: Buffer;
}

export interface DeviceStatus {
  buildId: string;
  /** The high 16 bits of the uptime. */
  epoch: number;
  queued: number;
  dropped: number;
  newlyDropped: number;
  boots: number;
  isBoot: boolean;
}

/** Reads a frame's values. Running off the end gives zeros, and leaves `isExact` false. */
export class ValueReader {
  #offset = 0;
  #isMalformed = false;

  constructor(private readonly bytes: Buffer) {}

  get isExact(): boolean {
    return !this.#isMalformed && this.#offset === this.bytes.length;
  }

  get rest(): Buffer | undefined {
    return this.#isMalformed ? undefined : this.bytes.subarray(this.#offset);
  }

  byte(): number {
    this.#isMalformed ||= this.#offset >= this.bytes.length;
    return this.bytes[this.#offset++] ?? 0;
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.#offset, (this.#offset += count));
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 35; shift += 7) {
      const byte = this.byte();
      value += (byte & 127) * 2 ** shift;
      if (byte < 128 && value < 2 ** 32) return value;
    }
    this.#isMalformed = true;
    return 0;
  }
}

export function hex(value: number | bigint, digits = 8): string {
  return value.toString(16).padStart(digits, "0");
}

export function tagOf(buildId: string): number {
  return parseInt(buildId.slice(4, 8), 16) ^ parseInt(buildId.slice(12, 16), 16);
}

/** CRC-16/CCITT-FALSE. */
export function crc16(bytes: Uint8Array): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    let x = (crc >> 8) ^ byte;
    x ^= x >> 4;
    crc = ((crc << 8) ^ (x << 12) ^ (x << 5) ^ x) & 0xffff;
  }
  return crc;
}

/** Frames are shorter than COBS's longest block, so every code stands for a zero. */
export function undoCobs(chunk: Buffer): Buffer | undefined {
  let code = 0;
  while (code < chunk.length) code += chunk[code]!;
  if (code !== chunk.length) return undefined;
  const bytes = Buffer.from(chunk);
  for (code = 0; code < chunk.length; code += chunk[code]!) bytes[code] = 0;
  return bytes.subarray(1);
}

/** Takes a frame apart. Only its tag can tell whether it is whole. */
export function readFrame(bytes: Buffer | undefined): Frame | undefined {
  if (!bytes || bytes.length <= HEADER_BYTES + CHECKSUM_BYTES) return undefined;
  const end = bytes.length - CHECKSUM_BYTES;
  const reader = new ValueReader(bytes.subarray(HEADER_BYTES, end));
  const word = reader.varint();
  const values = reader.rest;
  const [type, token] = [word & 7, word >>> 4];
  if (!values || (type >= STATUS && token !== VERSION)) return undefined;
  return {
    tag: crc16(bytes.subarray(0, end)) ^ bytes.readUInt16LE(end),
    sequence: bytes[0]!,
    time: bytes.readUInt16LE(1),
    type,
    isFromPreviousBoot: (word & PREVIOUS_BOOT) !== 0,
    token,
    values,
    bytes,
  };
}

/** The values of a status or a crash. */
export function readWords(frame: Frame): number[] {
  const reader = new ValueReader(frame.values);
  const words: number[] = [];
  while (reader.rest?.length) words.push(reader.varint());
  return reader.isExact ? words : [];
}

/** A status holds the build id, so it proves its own checksum. */
export function readStatus(frame: Frame): DeviceStatus | undefined {
  const words = frame.type === STATUS ? readWords(frame) : [];
  if (words.length < 8) return undefined;
  const [high = 0, low = 0, epoch = 0, queued = 0, dropped = 0, newlyDropped = 0, boots = 0, due = 0] = words;
  const buildId = hex(high) + hex(low);
  if (tagOf(buildId) !== frame.tag) return undefined;
  return { buildId, epoch, queued, dropped, newlyDropped, boots, isBoot: (due & DUE_BOOT) !== 0 };
}
