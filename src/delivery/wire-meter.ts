/** Counts a target's bytes on the wire against `upload_budget` and `max_rate`, and sizes batches to fit. */
import { DailyCount } from "../journal/daily-count.js";
import type { Slot } from "../journal/state.js";
import { DAY_MS, isPlainlyUnset, type Clock } from "../platform/clock.js";
import type { DeliveryOptions } from "./options.js";

/** The end of each day's budget that only errors may spend. */
const ERROR_SHARE = 0.1;
/** What the smallest request costs, about. */
const REQUEST_BYTES = 600;
/** A power cut forgets at most one such part of the budget. */
const SAVED_PARTS = 20;
/** Under a low rate, smaller batches than this would be mostly headers. */
const MIN_BURST_BYTES = 2000;

export class WireMeter {
  readonly #today: DailyCount;
  readonly #budget: number;
  readonly #days: Clock;
  #countedBytes = 0;
  /** Wire bytes for each byte of JSON, in the last batch. */
  #ratio = 1;
  #paidUntil = 0;

  constructor(
    private readonly options: Pick<DeliveryOptions, "upload_budget" | "max_rate">,
    readonly wireBytes: () => number,
    private readonly clock: Clock,
    slot: Slot<{ day: number; bytes: number }>,
  ) {
    const budget = (this.#budget = options.upload_budget ?? Infinity);
    const partOf = (bytes = 0): number => Math.floor((bytes / budget) * SAVED_PARTS);
    // A boot in 1970 is not a new day, or a gateway in a reboot loop would have no limit.
    const savedDayStart = (slot.get()?.day ?? 0) * DAY_MS - clock.monotonic();
    const now = (): number => (isPlainlyUnset(clock.now()) ? savedDayStart + clock.monotonic() : clock.now());
    this.#days = Object.assign(Object.create(clock) as Clock, { now });
    this.#today = new DailyCount(this.#days, {
      get: () => slot.get(),
      set: (today) => slot.set(today, partOf(today?.bytes) > partOf(slot.get()?.bytes)),
    });
  }

  get leftBytes(): number {
    return Math.max(0, this.#budget - this.#today.bytes);
  }

  /** A record that is larger, as JSON, fits into no day. */
  get largestRecordBytes(): number {
    return this.#budget - REQUEST_BYTES;
  }

  get msUntilNewDay(): number {
    return DAY_MS - (this.#days.now() % DAY_MS);
  }

  get msUntilPaid(): number {
    return Math.max(0, this.#paidUntil - this.clock.monotonic());
  }

  /** Books what has passed since the last call. `since` is when it began to pass. */
  count(since = this.clock.monotonic()): void {
    const bytes = this.wireBytes() - this.#countedBytes;
    this.#countedBytes += bytes;
    if (this.options.upload_budget) this.#today.add(bytes);
    if (this.options.max_rate)
      this.#paidUntil = Math.max(this.#paidUntil, since) + (bytes / this.options.max_rate) * 1000;
  }

  learn(wireBytes: number, jsonBytes: number): void {
    this.#ratio = Math.max(wireBytes / jsonBytes, 0.01);
  }

  /** How much JSON the next batch may hold, or 0 when not even its first record may go today. */
  batchBytes(firstRecordBytes: number, isOnlyErrors: boolean): number {
    const left = this.leftBytes - REQUEST_BYTES;
    const allowed = left - (isOnlyErrors || left === Infinity ? 0 : this.#budget * ERROR_SHARE);
    if (allowed <= 0 || firstRecordBytes > left) return 0;
    const burst = Math.max(this.options.max_rate ?? Infinity, MIN_BURST_BYTES);
    // The last term holds even if this batch does not compress at all.
    return Math.max(1, Math.min(Math.min(allowed / 2, burst) / this.#ratio, left / Math.max(1, this.#ratio)));
  }
}
