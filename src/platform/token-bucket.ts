import type { Clock } from "./clock.js";

/** Allows a burst of `capacity`, then one more for each `refillMs`. */
export class TokenBucket {
  #tokens: number;
  #countedAt: number;

  constructor(
    private readonly clock: Clock,
    private readonly capacity: number,
    private readonly refillMs: number,
  ) {
    this.#tokens = capacity;
    this.#countedAt = clock.monotonic();
  }

  /** Takes as many of the wanted tokens as there are, and says how many. */
  take(wanted = 1): number {
    const taken = Math.min(wanted, Math.floor(this.#refill()));
    this.#tokens -= taken;
    return taken;
  }

  msUntilNext(): number {
    return Math.max(0, Math.ceil((1 - this.#refill()) * this.refillMs));
  }

  #refill(): number {
    const now = this.clock.monotonic();
    this.#tokens = Math.min(this.capacity, this.#tokens + (now - this.#countedAt) / this.refillMs);
    this.#countedAt = now;
    return this.#tokens;
  }
}
