/** Finds a firmware's constants by their address. */
import { firstIndex } from "../../journal/reader.js";
import type { Memory } from "./tables.js";

const MAX_STRING_BYTES = 4096;

/** At most `length` bytes. Undefined where the image has none. */
export function bytesAt(memory: Memory, address: number, length: number): Buffer | undefined {
  const [start = 0, bytes = ""] = memory[firstIndex(memory, ([start]) => start > address) - 1] ?? [];
  const offset = address - start;
  return offset < bytes.length ? Buffer.from(bytes.slice(offset, offset + length), "latin1") : undefined;
}

export function stringAt(memory: Memory, address: number): string | undefined {
  const [start = 0, bytes = ""] = memory[firstIndex(memory, ([start]) => start > address) - 1] ?? [];
  const near = bytes.slice(address - start, address - start + MAX_STRING_BYTES);
  const end = near.indexOf("\0");
  if (end === -1) return undefined;
  const text = near.slice(0, end);
  return /[\x80-\xff]/.test(text) ? Buffer.from(text, "latin1").toString() : text;
}
