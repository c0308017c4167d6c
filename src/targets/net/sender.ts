import type { Target } from "../../delivery/target.js";

/** Carries messages that are already encoded. A target adds only the encoding. */
export interface Sender extends Required<Pick<Target, "probe" | "wireBytes" | "rest" | "close">> {
  send(messages: readonly Buffer[], signal: AbortSignal): Promise<void>;
}

/** Cuts UTF-8 into pieces of at most so many bytes, never inside a character. */
export function splitUtf8(bytes: Buffer, maxBytes: number): Buffer[] {
  const pieces: Buffer[] = [];
  let start = 0;
  while (bytes.length - start > maxBytes) {
    let end = start + maxBytes;
    for (let back = 0; back < 3 && end > start + 1 && (bytes[end]! & 0xc0) === 0x80; back++) end--;
    pieces.push(bytes.subarray(start, end));
    start = end;
  }
  return [...pieces, bytes.subarray(start)];
}
