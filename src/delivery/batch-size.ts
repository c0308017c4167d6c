/** How many records a batch may hold: halved when the upstream turns one down, and doubled again while all goes well. */

const GROW_AFTER_BATCHES = 16;

export class BatchSize {
  /** On top of the target's own `batch.size`. */
  limit = Infinity;
  #acknowledgedAtLimit = 0;

  acknowledged(): void {
    if (++this.#acknowledgedAtLimit % GROW_AFTER_BATCHES === 0) this.limit *= 2;
  }

  turnedDown(length: number): void {
    this.#acknowledgedAtLimit = 0;
    if (length > 1) this.limit = Math.ceil(length / 2);
  }

  /** The record that was to blame is gone, and size had nothing to do with it. */
  reset(): void {
    this.limit = Infinity;
  }
}
