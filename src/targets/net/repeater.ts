/** Sends a stream's repeats when no batch comes to take them along, as on a quiet gateway or for a group's idle member. */
import { sleep, type Clock } from "../../platform/clock.js";

const WAIT_MS = { first: 2000, longest: 60_000 };
/** A middle box that resets idle connections would otherwise have the same bytes go round for ever. */
const ROUNDS_FOR_A_BATCH = 3;

export class Repeater {
  #roundsLeft = ROUNDS_FOR_A_BATCH;
  #running: { stop: AbortController; ended: Promise<void> } | undefined;
  #isPaused = false;
  #isRepeating = false;

  constructor(
    private readonly clock: Clock,
    private readonly hasRepeats: () => boolean,
    private readonly repeat: (signal: AbortSignal) => Promise<void>,
  ) {}

  start(): void {
    if (this.#running || this.#isPaused || this.#roundsLeft === 0) return;
    const stop = new AbortController();
    this.#running = { stop, ended: this.#run(stop.signal).finally(() => (this.#running = undefined)) };
  }

  /** Gives the connection up. Repeats that are under way go on until the signal aborts. */
  async pause(signal = AbortSignal.abort()): Promise<void> {
    this.#isPaused = true;
    if (!this.#running) return;
    const { stop, ended } = this.#running;
    const abort = (): void => stop.abort();
    if (signal.aborted || !this.#isRepeating) abort();
    signal.addEventListener("abort", abort);
    await ended;
    signal.removeEventListener("abort", abort);
  }

  resume(): void {
    [this.#isPaused, this.#roundsLeft] = [false, ROUNDS_FOR_A_BATCH];
    if (this.hasRepeats()) this.start();
  }

  async #run(signal: AbortSignal): Promise<void> {
    for (let waitMs = WAIT_MS.first; !this.#isPaused; waitMs = Math.min(2 * waitMs, WAIT_MS.longest)) {
      await sleep(this.clock, waitMs, signal);
      if (signal.aborted || !this.hasRepeats()) return;
      this.#isRepeating = true;
      // A failure is for the next batch to report, which meets it too.
      const isDone = await this.repeat(signal).then(
        () => true,
        () => false,
      );
      this.#isRepeating = false;
      if (isDone) return void this.#roundsLeft--;
    }
  }
}
