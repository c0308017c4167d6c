import type { Acknowledge, Target } from "../../delivery/target.js";
import type { LogRecord } from "../../record/record.js";

export interface Receipts {
  /** The message of this index has arrived. */
  confirm(index: number): void;
  /** The link has carried something, if no whole message. */
  progress(): void;
}

/** Carries messages that are already encoded. A target adds only the encoding. */
export interface Sender
  extends Required<Pick<Target, "probe" | "wireBytes" | "rest" | "close">>, Pick<Target, "storesElsewhere"> {
  send(messages: readonly Buffer[], signal: AbortSignal, receipts: Receipts): Promise<void>;
}

/** `parts` holds each record's messages. A record is acknowledged when all of them are, so never one that has none. */
export function sendRecords(
  sender: Sender,
  records: readonly LogRecord[],
  parts: readonly (readonly Buffer[])[],
  signal: AbortSignal,
  acknowledge: Acknowledge,
): Promise<void> {
  const owners = parts.flatMap((messages, owner) => messages.map(() => owner));
  const left = parts.map(({ length }) => length);
  return sender.send(parts.flat(), signal, {
    confirm: (index) => acknowledge(--left[owners[index]!]! === 0 ? [records[owners[index]!]!] : []),
    progress: () => acknowledge([]),
  });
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
