/**
 * Counts over time, in one pass and in bounded memory: buckets grow wider as the span does.
 * The API fills one from records, and the viewer adds the API's later answers to its own.
 */
import { LEVELS } from "../record/level.js";

export const MARKS = ["boot", "crash", "gap"] as const;
export type Mark = (typeof MARKS)[number];

const COUNTED = [...LEVELS, ...MARKS];
type Counted = (typeof COUNTED)[number];

/** `start_ms` is in Unix milliseconds. A count of zero is left out. */
export type Bucket = { start_ms: number } & Partial<Record<Counted, number>>;

export interface HistogramAnswer {
  /** The span, in whole buckets. Null when nothing gives it one. */
  start_ms: number | null;
  end_ms: number | null;
  width_ms: number;
  /** The gateway's clock, and what `since` meant by it. */
  now_ms: number;
  since_ms: number | null;
  /** Oldest first, without the empty ones. */
  buckets: Bucket[];
  matched: number;
  /** Matching records that are in no bucket, since their clock was plainly wrong. */
  misdated: number;
  /** Give this as `after` to count only what has come since. */
  last_seq: number;
}

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
/** Each divides the next, so buckets merge exactly. Beyond a day they double. */
const WIDTHS_MS = [
  ...[1, 5, 10, 50, 100, 500],
  ...[1, 5, 10, 30].map((count) => count * SECOND),
  ...[1, 5, 10, 30].map((count) => count * MINUTE),
  ...[1, 3, 6, 12, 24].map((count) => count * HOUR),
];

export class Histogram {
  widthMs = 1;
  #first = Infinity;
  #last = -Infinity;
  #buckets = new Map<number, Bucket>();

  /** At least 2, since a span may straddle any border. */
  constructor(private readonly maxBuckets: number) {}

  get span(): { start: number; end: number } | undefined {
    if (this.#first > this.#last) return undefined;
    return { start: this.#startOf(this.#first), end: this.#startOf(this.#last) + this.widthMs };
  }

  get buckets(): Bucket[] {
    return [...this.#buckets.values()].sort((a, b) => a.start_ms - b.start_ms);
  }

  /** Stretches the span to a moment. */
  cover(time: number): void {
    if (time >= this.#first && time <= this.#last) return;
    this.#first = Math.min(this.#first, time);
    this.#last = Math.max(this.#last, time);
    while (this.#startOf(this.#last) - this.#startOf(this.#first) >= this.maxBuckets * this.widthMs) this.#widen();
  }

  count(time: number, what: Counted, amount = 1): void {
    this.cover(time);
    this.#put(time, what, amount);
  }

  merge(answer: HistogramAnswer): void {
    while (this.widthMs < answer.width_ms) this.#widen();
    if (answer.start_ms !== null) this.cover(answer.start_ms);
    if (answer.end_ms !== null) this.cover(answer.end_ms - 1);
    for (const bucket of answer.buckets) this.#add(bucket);
  }

  /** Drops the buckets that end before a moment. */
  forgetBefore(time: number): void {
    if (time <= this.#first || time > this.#last) return;
    this.#first = time;
    for (const start of this.#buckets.keys()) if (start < this.#startOf(time)) this.#buckets.delete(start);
  }

  #startOf(time: number): number {
    return Math.floor(time / this.widthMs) * this.widthMs;
  }

  #put(time: number, what: Counted, amount: number): void {
    const start = this.#startOf(time);
    let bucket = this.#buckets.get(start);
    if (!bucket) this.#buckets.set(start, (bucket = { start_ms: start }));
    bucket[what] = (bucket[what] ?? 0) + amount;
  }

  #add(bucket: Bucket): void {
    for (const what of COUNTED) if (bucket[what]) this.#put(bucket.start_ms, what, bucket[what]);
  }

  #widen(): void {
    const narrow = this.#buckets;
    this.widthMs = WIDTHS_MS.find((width) => width > this.widthMs) ?? this.widthMs * 2;
    this.#buckets = new Map();
    for (const bucket of narrow.values()) this.#add(bucket);
  }
}
