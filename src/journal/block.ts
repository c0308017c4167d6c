/** A block is a run of packed records as one gzip member. docs/journal-format.md has the bytes. */
import { gunzipSync } from "node:zlib";
import { gzipBatch } from "../platform/gzip.js";
import type { LogRecord } from "../record/record.js";
import { unpackRecords } from "./columns.js";
import { decodeHeader, encodeHeader, HEADER_BYTES, type RunHeader } from "./header.js";

const PLAIN_GZIP_HEADER_BYTES = 10;
const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;

export function encodeBlock(header: RunHeader, packed: Uint8Array): Buffer {
  const body = gzipBatch(packed).subarray(PLAIN_GZIP_HEADER_BYTES);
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
