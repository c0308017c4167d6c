/** A place in a text, known by the bytes around it. It stays good when the file is renamed, copied or packed. */
import { crc32 } from "../../platform/crc32.js";
import type { Content } from "./content.js";

export interface Mark {
  /** Just after what has been handed on. */
  offset: number;
  /** Of the bytes before the offset. */
  checksum: number;
  /** Where the text begins: after the hole, if the file starts with one. */
  start: number;
  /** Checksums of the text's first bytes, for as many of the head lengths as it had. */
  heads: number[];
}

const CHECKED_BYTES = 1024;
export const HEAD_BYTES = 4096;
const HEAD_LENGTHS = [16, 64, 256, 1024, HEAD_BYTES];
/** No more than this is taken to be a header that other files may have too. */
const MAX_HEADER_BYTES = 16 * 1024;

export const TOP: Mark = { offset: 0, checksum: 0, start: 0, heads: [] };

export const checksumOf = (before: Buffer): number => crc32(before.subarray(-CHECKED_BYTES));

/** Whether the mark could fit another file of the same log. */
export const isVague = ({ offset, start }: Mark): boolean => offset - start < MAX_HEADER_BYTES;

/** Whether it fits any file at all. */
export const isBlankMark = ({ offset, heads }: Mark): boolean => offset === 0 && heads.length === 0;

export function headsIn(text: Buffer): number[] {
  return HEAD_LENGTHS.filter((length) => length <= text.length).map((length) => crc32(text.subarray(0, length)));
}

async function headsOf(content: Content, start: number): Promise<number[]> {
  return headsIn(await content.read(start, HEAD_BYTES));
}

function readBefore(content: Content, offset: number): Promise<Buffer> {
  return content.read(Math.max(0, offset - CHECKED_BYTES), Math.min(offset, CHECKED_BYTES));
}

export async function markAt(content: Content, offset: number): Promise<Mark> {
  const heads = await headsOf(content, 0);
  return { offset, checksum: checksumOf(await readBefore(content, offset)), start: 0, heads };
}

/** Whether the two begin alike, as far as both are known. */
export async function beginsLike(content: Content, { start, heads }: Mark): Promise<boolean> {
  return (await headsOf(content, start)).every((head, at) => head === (heads[at] ?? head));
}

export async function holds(content: Content, mark: Mark): Promise<boolean> {
  const heads = await headsOf(content, mark.start);
  if (mark.heads.some((head, at) => head !== heads[at])) return false;
  const before = await readBefore(content, mark.offset);
  return before.length === Math.min(mark.offset, CHECKED_BYTES) && checksumOf(before) === mark.checksum;
}
