/** Runs that have left the stage, held in RAM for targets that are just behind, so that they are not read back. */
import type { StagedRun } from "./stage.js";

const LIMIT_BYTES = 1024 * 1024;

export class RecentRuns {
  readonly #held: { run: StagedRun; isOnFlash: boolean }[] = [];

  constructor(private readonly outageBytes: number) {}

  get runs(): StagedRun[] {
    return this.#held.map(({ run }) => run);
  }

  add(run: StagedRun, isOnFlash: boolean): void {
    this.#held.push({ run, isOnFlash });
  }

  /** Lets go of what has been read up to a number, and of the oldest beyond the limit. */
  release(readSeq: number): void {
    const held = this.#held;
    // Records that never reached flash can be forwarded from here only, so they get more room.
    const limitBytes = held.every(({ isOnFlash }) => isOnFlash) ? LIMIT_BYTES : this.outageBytes;
    let bytes = held.reduce((sum, { run }) => sum + run.textBytes, 0);
    while (held[0] && (bytes > limitBytes || held[0].run.header.lastSeq <= readSeq))
      bytes -= held.shift()!.run.textBytes;
  }
}
