import { setImmediate as nextTurn } from "node:timers/promises";

const SLICE_MS = 4;

/** Cuts long work into slices, so that capture gets its turns, and ends the work when nobody waits for it. */
export class Pace {
  #sliceEnd = performance.now() + SLICE_MS;

  constructor(private readonly signal: AbortSignal) {}

  get isDue(): boolean {
    return performance.now() > this.#sliceEnd;
  }

  /** Rejects once the signal has aborted. */
  async rest(): Promise<void> {
    await nextTurn();
    this.signal.throwIfAborted();
    this.#sliceEnd = performance.now() + SLICE_MS;
  }
}
