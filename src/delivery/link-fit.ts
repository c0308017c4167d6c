/**
 * How many bytes a batch may hold so that it gets through in time. A link that gives no trouble has no limit. After a
 * timeout the next batch suits the slowest link, and each acknowledgement tells by its time how far to grow.
 */
import { textLength, type LogRecord } from "../record/record.js";

/** 100 bytes a second: less than any link that could keep up with a device. */
export const SLOWEST_MS_PER_BYTE = 10;
/** The JSON of a record whose texts are all empty. */
const JSON_OVERHEAD_BYTES = 140;
/** A batch aims at this part of the timeout. The rest is for a link that slows, and for text that packs worse. */
const TIME_SHARE = 1 / 3;
const FAST_GROWTH = 16;
/** Until a batch has failed, only an answer this slow is taken as a warning, and only against large batches. */
const SLOW_ANSWER_MS = 1000;
const UNPROVEN_MIN_BYTES = 256_000;
/** A quick failure says little about size, so it takes so many in a row to cut the batch. */
const FAILURES_FOR_CUT = 3;
/** And so many where that size has passed before: a limit on requests calls for large batches, not small ones. */
const FAILURES_FOR_DOUBT = 9;
/** After growth has failed, so many batches go at the size that worked. It keeps the waste under a tenth. */
const HOLD_BATCHES = 32;

export function jsonBytes(record: LogRecord): number {
  return JSON_OVERHEAD_BYTES + record.host.length + record.source.length + textLength(record);
}

export function batchBytes(records: readonly LogRecord[]): number {
  return records.reduce((sum, record) => sum + jsonBytes(record), 0);
}

export class LinkFit {
  /** As JSON. */
  maxBytes = Infinity;
  /** Present from a cut until batches are back at their full size. */
  #fitting: { latencyMs: number; ceiling?: { bytes: number; batchesLeft: number } } | undefined;
  #largestTakenBytes = 0;
  #failures = 0;

  constructor(
    private readonly timeoutMs: number,
    private readonly fullBytes: number,
  ) {}

  taken(bytes: number, elapsedMs: number): void {
    this.#failures = 0;
    this.#largestTakenBytes = Math.max(this.#largestTakenBytes, bytes);
    const fitting = this.#fitting;
    if (!fitting) {
      const inTimeBytes = (bytes * this.timeoutMs * TIME_SHARE) / elapsedMs;
      this.maxBytes = elapsedMs < SLOW_ANSWER_MS ? Infinity : Math.max(UNPROVEN_MIN_BYTES, inTimeBytes);
      return;
    }
    // What even the smallest batch takes is no fault of size.
    fitting.latencyMs = Math.min(fitting.latencyMs, elapsedMs, this.timeoutMs);
    const aimMs = fitting.latencyMs + (this.timeoutMs - fitting.latencyMs) * TIME_SHARE;
    const { ceiling } = fitting;
    const factor = Math.min(aimMs / Math.max(elapsedMs, 1), ceiling ? 2 : FAST_GROWTH);
    // Records are whole, so a batch that holds over half of the limit may well be full.
    const grown = factor * (2 * bytes > this.maxBytes ? Math.max(bytes, this.maxBytes) : bytes);
    this.maxBytes = factor < 1 ? factor * bytes : Math.max(this.maxBytes, grown);
    if (ceiling && ceiling.batchesLeft-- > 0) this.maxBytes = Math.min(this.maxBytes, ceiling.bytes);
    else if (this.maxBytes >= this.fullBytes) [this.#fitting, this.maxBytes] = [undefined, Infinity];
  }

  /** The link or a quota let none of a batch through. */
  tooMuch(bytes: number, elapsedMs: number): void {
    const failures = ++this.#failures;
    const taken = this.#largestTakenBytes;
    const isLarger = bytes > 1.5 * taken;
    const hasOvergrown = this.#fitting !== undefined && taken > 0 && isLarger && failures <= FAILURES_FOR_CUT;
    if (elapsedMs >= this.timeoutMs * TIME_SHARE) {
      this.maxBytes = Math.min(bytes / 8, (this.timeoutMs * TIME_SHARE) / SLOWEST_MS_PER_BYTE);
      this.#largestTakenBytes = 0;
    } else if (!isLarger) {
      if (failures % FAILURES_FOR_DOUBT !== 0) return;
      this.maxBytes = bytes / 8;
      this.#largestTakenBytes = 0;
    } else if (failures < FAILURES_FOR_CUT && !this.#fitting?.ceiling) return;
    else this.maxBytes = hasOvergrown ? taken : Math.max(taken, bytes / (failures > FAILURES_FOR_CUT ? 4 : 2));
    const ceiling = hasOvergrown ? { bytes: taken, batchesLeft: HOLD_BATCHES } : undefined;
    this.#fitting = { latencyMs: Infinity, ceiling };
  }
}
