/** How long something that has ended waits to be started again, and whether its end is worth a record. */
import type { Clock } from "../platform/clock.js";

const LONGEST_DELAY_MS = 30_000;
/** A run of this length was no failure to start, so the delay begins anew. */
const STEADY_RUN_MS = 10_000;

export class BackOff {
  #startedAt = 0;
  #delayMs = 0;
  #lastOutcome: string | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly firstDelayMs: number,
  ) {}

  started(): void {
    this.#startedAt = this.clock.monotonic();
  }

  /** What keeps failing in the same way is no news, and not worth a write to flash each time. */
  ended(outcome: string): { delayMs: number; isNews: boolean } {
    const wasSteady = this.clock.monotonic() - this.#startedAt >= STEADY_RUN_MS;
    const isNews = wasSteady || outcome !== this.#lastOutcome;
    this.#delayMs = Math.max(this.firstDelayMs, wasSteady ? 0 : Math.min(this.#delayMs * 2, LONGEST_DELAY_MS));
    this.#lastOutcome = outcome;
    return { delayMs: this.#delayMs, isNews };
  }
}
