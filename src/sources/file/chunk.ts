/** The next piece of a file after its mark, cut at the end of a line. */
import type { Content } from "./content.js";
import { checksumOf, HEAD_BYTES, headsIn, type Mark } from "./mark.js";

export interface Chunk {
  /** Whole lines if there are any, and else the one that has no end yet. */
  text: Buffer;
  isUnended: boolean;
  /** The mark after some of the text. */
  markAfter(length: number): Mark;
}

export const READ_BYTES = 64 * 1024;
/** Above the highest max_line, in UTF-16 too: what is longer is cut anyway. */
const LONG_LINE_BYTES = 2 * 1024 * 1024 + READ_BYTES;
/** Fewer may be part of a character or of a binary frame. */
const MIN_HOLE_BYTES = 4;
const LF = 0x0a;
const CR = 0x0d;
const WIDE_LINE_FEEDS = [LF, LF << 8];

/** How many of the bytes, which begin at `offset`, are whole lines. */
export function wholeLength(bytes: Buffer, offset: number, isWide: boolean): number {
  if (!isWide) return bytes.lastIndexOf(LF) + 1 || bytes.lastIndexOf(CR) + 1;
  // In UTF-16 a line feed has a zero beside it, on the side that the byte order says.
  for (let end = bytes.length - ((offset + bytes.length) % 2); end >= 2; end -= 2) {
    if (WIDE_LINE_FEEDS.includes(bytes.readUInt16LE(end - 2))) return end;
  }
  return 0;
}

/** Undefined if the file no longer holds what was read. */
export async function readChunk(
  content: Content,
  mark: Mark,
  isWide: boolean,
  limit = READ_BYTES,
): Promise<Chunk | undefined> {
  const { offset, start } = mark;
  const before = Math.min(offset, HEAD_BYTES);
  const bytes = await content.read(offset - before, before + limit);
  if (bytes.length < before || checksumOf(bytes.subarray(0, before)) !== mark.checksum) return undefined;
  const unread = bytes.subarray(before);
  const whole = wholeLength(unread, offset, isWide);
  const isFull = unread.length === limit;
  if (whole === 0 && isFull && limit < LONG_LINE_BYTES) return readChunk(content, mark, isWide, LONG_LINE_BYTES);
  return {
    text: whole > 0 ? unread.subarray(0, whole) : unread,
    isUnended: whole === 0 && !isFull,
    markAfter: (length) => ({
      offset: offset + length,
      checksum: checksumOf(bytes.subarray(0, before + length)),
      start,
      heads: offset - start <= before ? headsIn(bytes.subarray(before - (offset - start))) : mark.heads,
    }),
  };
}

/**
 * A writer without O_APPEND goes on at its old offset when its file is truncated, which leaves zeros before its text.
 * Gives the mark after them, if the text has not begun. `goesOn` is awaited between reads.
 */
export async function skipHole(
  content: Content,
  mark: Mark,
  isWide: boolean,
  goesOn: () => Promise<boolean>,
): Promise<Mark | undefined> {
  if (mark.offset > mark.start) return undefined;
  let end = mark.offset;
  let zeros: Buffer | undefined;
  for (let length = MIN_HOLE_BYTES; ; length = READ_BYTES) {
    const bytes = await content.read(end, length);
    zeros ??= bytes[0] === 0 ? Buffer.alloc(READ_BYTES) : undefined;
    if (!zeros) return undefined;
    const isAllZeros = bytes.equals(zeros.subarray(0, bytes.length));
    end += isAllZeros ? bytes.length : bytes.findIndex((byte) => byte !== 0);
    if (!isAllZeros || bytes.length < length || (length === READ_BYTES && !(await goesOn()))) break;
  }
  if (isWide) end -= end % 2;
  if (end < MIN_HOLE_BYTES || end === mark.offset) return undefined;
  return { offset: end, checksum: checksumOf(zeros.subarray(0, Math.min(end, HEAD_BYTES))), start: end, heads: [] };
}
