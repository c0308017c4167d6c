/** A block is a run of packed records as one gzip member. docs/journal-format.md has the bytes. */
import { gunzipSync, gzipSync } from "node:zlib";
import type { LogRecord } from "../record/record.js";
import { unpackRecords } from "./columns.js";
import { decodeHeader, encodeHeader, HEADER_BYTES, type RunHeader } from "./header.js";

const PLAIN_GZIP_HEADER_BYTES = 10;
const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;
// Large blocks mean a flood, where CPU is what counts. Small ones mean a trickle, where flash wear is.
const FLOOD_BYTES = 128 * 1024;

export function encodeBlock(header: RunHeader, packed: Uint8Array): Buffer {
  const level = packed.length >= FLOOD_BYTES ? 1 : 6;
  const body = gzipSync(packed, { level }).subarray(PLAIN_GZIP_HEADER_BYTES);
  return Buffer.concat([encodeHeader(header, HEADER_BYTES + body.length), body]);
}

/** Undefined when any byte of the block is damaged. */
export function decodeBlock(bytes: Buffer): { header: RunHeader; records: LogRecord[] } | undefined {
  const decoded = decodeHeader(bytes, "a block");
  if (decoded?.blockBytes !== bytes.length) return undefined;
  try {
    const packed = gunzipSync(bytes, { maxOutputLength: MAX_UNPACKED_BYTES, chunkSize: 64 * 1024 });
    const records = unpackRecords([packed], decoded.header.journal);
    return records.length === decoded.header.count ? { header: decoded.header, records } : undefined;
  } catch {
    return undefined;
  }
}
