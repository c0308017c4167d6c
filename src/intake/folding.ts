/** What time adds to a source's folding: a count is stored when its window ends, and a kill does not lose it. */
import type { CancelTimer, Clock } from "../platform/clock.js";
import type { Draft } from "../record/record.js";
import { RepeatFolder } from "./repeats.js";

interface FoldingSurroundings {
  clock: Clock;
  store(drafts: readonly Draft[]): void;
  saveHeld(drafts: readonly Draft[]): void;
}

export class Folding {
  readonly #folder: RepeatFolder;
  #cancelWait: CancelTimer | undefined;
  #dueAt = Infinity;

  constructor(
    windowMs: number,
    private readonly surroundings: FoldingSurroundings,
  ) {
    this.#folder = new RepeatFolder(windowMs);
  }

  get folded(): number {
    return this.#folder.folded;
  }

  push(drafts: readonly Draft[], bySender: boolean): void {
    this.#store(this.#folder.fold(drafts, this.surroundings.clock.monotonic(), bySender));
  }

  end(): void {
    this.#store(this.#folder.flush());
  }

  #store(drafts: readonly Draft[]): void {
    const { clock } = this.surroundings;
    const { dueAt } = this.#folder;
    this.surroundings.store(drafts);
    this.surroundings.saveHeld(this.#folder.peek());
    if (dueAt === this.#dueAt) return;
    this.#cancelWait?.();
    this.#dueAt = dueAt;
    // A timer can fire a little early.
    const expire = (): void => this.#store(this.#folder.expire(Math.max(dueAt, clock.monotonic())));
    this.#cancelWait = dueAt === Infinity ? undefined : clock.after(dueAt - clock.monotonic(), expire);
  }
}
