/** Decides when the open run is sealed: after `sync_every`, or soon when it is urgent, at a rate that spares the card. */
import type { CancelTimer, Clock } from "../platform/clock.js";
import { TokenBucket } from "../platform/token-bucket.js";
import { Exposure } from "./exposure.js";
import type { JournalOptions } from "./options.js";

/** Long enough to catch the lines that follow an error, short enough to be on flash within a second. */
const URGENT_SEAL_MS = 250;
/** Each seal costs ext4 about 20 KB, whatever it holds. This keeps a storm under 3 bytes for each byte of log. */
const URGENT_SEALS = { burst: 5, refillMs: 10_000 };

export class SealTimer {
  /** Present when records that are safe upstream may wait longer. */
  readonly exposure: Exposure | undefined;
  readonly #urgentSeals: TokenBucket;
  #pending: { dueAt: number; cancel: CancelTimer } | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly options: Pick<JournalOptions, "syncEveryMs" | "syncDeliveredEveryMs">,
    /** Gives false when it does not seal after all. */
    private readonly seal: () => boolean,
    deliveredSeq: () => number,
  ) {
    if ((options.syncDeliveredEveryMs ?? 0) > options.syncEveryMs)
      this.exposure = new Exposure(clock, options.syncEveryMs, deliveredSeq, () => this.atOnce());
    this.#urgentSeals = new TokenBucket(clock, URGENT_SEALS.burst, URGENT_SEALS.refillMs);
  }

  /** For records up to this number, which have just been appended. */
  routinely(lastSeq: number): void {
    if (!this.exposure) return this.withinSyncEvery();
    this.exposure.appended(lastSeq);
    this.#within(this.options.syncDeliveredEveryMs!, false);
  }

  withinSyncEvery(): void {
    this.#within(this.options.syncEveryMs, false);
  }

  urgently(): void {
    this.#within(Math.max(URGENT_SEAL_MS, this.#urgentSeals.msUntilNext()), true);
  }

  atOnce(): void {
    this.#within(0, false);
  }

  cancel(): void {
    this.#pending?.cancel();
    this.#pending = undefined;
  }

  /** The earliest wish wins. */
  #within(delayMs: number, isUrgent: boolean): void {
    const dueAt = this.clock.monotonic() + delayMs;
    if (this.#pending && this.#pending.dueAt <= dueAt) return;
    this.cancel();
    const cancel = this.clock.after(delayMs, () => {
      this.#pending = undefined;
      if (this.seal() && isUrgent) this.#urgentSeals.take();
    });
    this.#pending = { dueAt, cancel };
  }
}
