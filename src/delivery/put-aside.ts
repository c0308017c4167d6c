/**
 * Records that the link does not carry, while it carries smaller ones. Nothing is wrong with them, so they are not given
 * up, and they must not hold up the rest, so the cursor passes them. Their numbers are saved with it, and now and then
 * one is read from the journal again for another try.
 */
import { runQuery } from "../journal/query.js";
import type { JournalView } from "../journal/view.js";
import type { Clock } from "../platform/clock.js";
import { isHole } from "../record/gap.js";
import type { LogRecord } from "../record/record.js";
import type { Route } from "./route.js";

/** The whole list is written with each move of the cursor. */
const MAX_RECORDS = 1000;
const LONGEST_REST_TIMES = 64;
/** A try can hang for minutes, and holds the others up meanwhile. */
const REST_PER_TRY = 4;

export class PutAside {
  /** The one whose turn it is. It goes alone, before any other record. */
  onTrial: LogRecord | undefined;
  /** How the last try ended. */
  failure = "not tried since the start";
  #restTimes = 1;
  #restEndsAt = 0;

  constructor(
    /** In the order of their turns. */
    readonly seqs: number[],
    private readonly firstRestMs: number,
    private readonly clock: Clock,
    private readonly onChange: () => void,
  ) {}

  get hasRoom(): boolean {
    return this.seqs.length < MAX_RECORDS;
  }

  /** Until the next turn, if one is to come. */
  get restMs(): number | undefined {
    return this.seqs.length === 0 || this.onTrial ? undefined : Math.max(0, this.#restEndsAt - this.clock.monotonic());
  }

  /** For `status`. */
  get problem(): string | undefined {
    if (this.seqs.length === 0) return undefined;
    return `${this.seqs.length} record(s) wait for a link that carries their size, and later ones go first: ${this.failure}`;
  }

  add(seq: number): void {
    if (this.seqs.length === 0) this.#rest(1);
    // After a restart the cursor may stand before it still.
    if (!this.seqs.includes(seq)) this.seqs.push(seq);
    this.onChange();
  }

  /** Says whether the journal still has the record whose turn it is. */
  async beginTrial(journal: JournalView, route: Route): Promise<boolean> {
    const seq = this.seqs[0]!;
    for await (const [record] of runQuery(journal, { after: seq - 1, before: seq + 1 }))
      if (!isHole(record!)) this.onTrial = route.fork?.().shape?.(record!) ?? record;
    return this.onTrial !== undefined;
  }

  /** It has not passed this time either. */
  putOff(triedMs: number): void {
    this.onTrial = undefined;
    this.seqs.push(this.seqs.shift()!);
    this.#rest(Math.min(2 * this.#restTimes, LONGEST_REST_TIMES), REST_PER_TRY * triedMs);
  }

  /** The one whose turn it was is delivered or in a gap, and the next has its turn at once. */
  settle(): void {
    this.onTrial = undefined;
    this.seqs.shift();
    this.#restTimes = 1;
    this.onChange();
  }

  #rest(times: number, leastMs = 0): void {
    this.#restTimes = times;
    this.#restEndsAt = this.clock.monotonic() + Math.max(times * this.firstRestMs, leastMs);
  }
}
