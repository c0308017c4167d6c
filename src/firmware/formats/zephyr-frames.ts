/**
 * The frames of Zephyr's dictionary logging. They have no delimiter and no checksum, but the lengths in a header and in
 * its package must agree. That tells a frame from noise, and shows its layout where no table does.
 */
import type { Level } from "../../record/level.js";
import type { ZephyrTable } from "./tables.js";

export const MESSAGE = 0;
export const DROPPED = 1;
/** The first is printk's. */
export const LEVELS: Level[] = ["info", "error", "warn", "info", "debug"];
/** Well over what the logger's own buffers can describe. */
const MAX_PACKAGE_BYTES = 8192;
const MAX_DATA_BYTES = 16_384;
const MAX_SOURCE = 0xffff;
export const MAX_FRAME_BYTES = 32 + MAX_PACKAGE_BYTES + MAX_DATA_BYTES;

export interface Layout {
  /** Version 3 has wider lengths than 1 and 2. */
  isWide: boolean;
  pointerBytes: number;
  timeBytes: number;
  isLittleEndian: boolean;
}

/** Offsets count from the start of the buffer. */
export interface Message {
  layout: Layout;
  level: number;
  source: number;
  packageStart: number;
  argumentsEnd: number;
  /** Where each appended string starts, after the byte that says which word it stands for. */
  strings: number[];
  dataStart: number;
  end: number;
}

const ALL_LAYOUTS = [true, false].flatMap((isLittleEndian) =>
  [4, 8].flatMap((pointerBytes) =>
    [4, 8].flatMap((timeBytes) => [true, false].map((isWide) => ({ isWide, pointerBytes, timeBytes, isLittleEndian }))),
  ),
);

export function layoutsOf(table: ZephyrTable | undefined): Layout[] {
  if (!table) return ALL_LAYOUTS;
  const { version, pointer_bytes, time_bytes, is_little_endian } = table;
  return ALL_LAYOUTS.filter(
    ({ isWide, pointerBytes, timeBytes, isLittleEndian }) =>
      (version === undefined || isWide === version >= 3) &&
      pointerBytes === pointer_bytes &&
      timeBytes === time_bytes &&
      isLittleEndian === is_little_endian,
  );
}

export function readWide(bytes: Buffer, at: number, { isLittleEndian }: Layout): bigint {
  return isLittleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at);
}

export function readUnsigned(bytes: Buffer, at: number, size: number, layout: Layout): number {
  if (size === 8) return Number(readWide(bytes, at, layout));
  return layout.isLittleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
}

/** A big-endian compiler fills bit fields from the top. */
function readLengths(bytes: Buffer, at: number, layout: Layout): [level: number, packaged: number, data: number] {
  if (layout.isWide) {
    const level = layout.isLittleEndian ? bytes[at]! >> 4 : bytes[at]! & 15;
    return [level, readUnsigned(bytes, at + 1, 2, layout), readUnsigned(bytes, at + 3, 2, layout)];
  }
  const word = readUnsigned(bytes, at, 4, layout);
  return layout.isLittleEndian
    ? [(word >> 3) & 7, (word >> 6) & 0x3ff, (word >> 16) & 0xfff]
    : [(word >> 26) & 7, (word >> 16) & 0x3ff, (word >> 4) & 0xfff];
}

/** A number is how many bytes it takes to tell, or 0 if this is no message. */
function parseAs(bytes: Buffer, at: number, layout: Layout): Message | number {
  const sourceAt = at + (layout.isWide ? 6 : 5);
  const packageStart = sourceAt + layout.pointerBytes + layout.timeBytes;
  if (packageStart + 4 > bytes.length) return packageStart + 4 - at;
  const [level, packageBytes, dataBytes] = readLengths(bytes, at + 1, layout);
  if (level >= LEVELS.length || packageBytes > MAX_PACKAGE_BYTES || dataBytes > MAX_DATA_BYTES) return 0;
  const argumentsEnd = packageStart + bytes[packageStart]! * 4;
  const stringCount = bytes[packageStart + 1]!;
  const dataStart = packageStart + packageBytes;
  let next = argumentsEnd + bytes[packageStart + 2]! + bytes[packageStart + 3]!;
  const fits = stringCount === 0 ? next === dataStart : next + 2 * stringCount <= dataStart;
  if (!fits || argumentsEnd < packageStart + 2 * layout.pointerBytes) return 0;
  const source = readUnsigned(bytes, sourceAt, layout.pointerBytes, layout);
  // For printk, the field may hold anything.
  if (level > 0 && source > MAX_SOURCE) return 0;
  if (dataStart > bytes.length) return dataStart - at;
  const strings: number[] = [];
  while (strings.length < stringCount && next < dataStart) {
    if (packageStart + bytes[next]! * 4 >= argumentsEnd) return 0;
    strings.push(next + 1);
    next = bytes.indexOf(0, next + 1) + 1 || Infinity;
  }
  if (next !== dataStart || strings.length < stringCount) return 0;
  const end = dataStart + dataBytes;
  return end > bytes.length ? end - at : { layout, level, source, packageStart, argumentsEnd, strings, dataStart, end };
}

export function parseMessage(bytes: Buffer, at: number, layouts: readonly Layout[]): Message | number {
  let wanted = 0;
  for (const layout of layouts) {
    const found = parseAs(bytes, at, layout);
    if (typeof found === "number") wanted = Math.min(wanted || found, found || wanted);
    else if (!hasSwallowed(bytes, found)) return found;
  }
  return wanted;
}

/** A damaged length makes the messages that follow pass for a hexdump. */
function hasSwallowed(bytes: Buffer, { dataStart, end, layout }: Message): boolean {
  if (dataStart === end || bytes[dataStart] !== MESSAGE) return false;
  return typeof parseAs(bytes.subarray(0, end), dataStart, layout) !== "number";
}
