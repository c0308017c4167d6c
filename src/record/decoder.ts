import type { Draft } from "./record.js";

/** Turns one stream's bytes into drafts. It does no I/O, and gives the same drafts however the bytes are split. */
export interface Decoder {
  push(bytes: Buffer): Draft[];
  /** Tells it that a NUL comes next, which may be pushed only later, or never if it opens a binary frame. */
  expectNul?(): Draft[];
  /** Gives up waiting for the rest: after a silence, or at the end of the stream. */
  flush(isEnd?: boolean): Draft[];
  /** Whether `flush` has anything to give. */
  readonly isHolding: boolean;
}
