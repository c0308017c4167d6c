/** How many records a batch may hold after the upstream has turned one down, and how that grows back. */

const GROW_AFTER_BATCHES = 16;
/** More than any `batch.size`. */
const NO_LIMIT_ABOVE = 100_000;

export class BatchSize {
  /** On top of the target's own `batch.size`. */
  limit = Infinity;
  #acknowledgedAtLimit = 0;
  #growAfter = GROW_AFTER_BATCHES;
  /** So many of the oldest records hold one that is refused. */
  #suspects = 0;

  acknowledged(length = 0): void {
    if (this.#suspects > 0) return this.#suspects > length ? this.search(this.#suspects - length) : this.startSmall();
    if (++this.#acknowledgedAtLimit % this.#growAfter === 0) this.limit *= 2;
    if (this.limit > NO_LIMIT_ABOVE) this.reset();
  }

  /** For its size, which is likely to stay too large for a while. */
  turnedDown(length: number): void {
    this.reset();
    this.limit = Math.ceil(length / 2);
  }

  /** Narrows down on a refused record among so many. */
  search(length: number): void {
    this.turnedDown(length);
    this.#suspects = length;
  }

  /** One record, then twice as many each time: bad records come in runs, and each large batch with one is wasted. */
  startSmall(): void {
    this.turnedDown(1);
    this.#growAfter = 1;
  }

  reset(): void {
    this.limit = Infinity;
    this.#acknowledgedAtLimit = this.#suspects = 0;
    this.#growAfter = GROW_AFTER_BATCHES;
  }
}
