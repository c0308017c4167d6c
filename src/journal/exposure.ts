/**
 * For `sync_delivered_every`: watches the records of the open run that exist nowhere else, and asks for a seal once one
 * of them is `sync_every` old.
 */
import type { CancelTimer, Clock } from "../platform/clock.js";
import { isHole } from "../record/gap.js";
import type { LogRecord } from "../record/record.js";

/** Records that come within this share of the limit are taken to be of one age. */
const SHARE_FOR_ONE_ARRIVAL = 1 / 32;

export class Exposure {
  /** Oldest first. */
  #arrivals: { at: number; lastSeq: number }[] = [];
  /** An upstream has every record up to this number, and those in the set. */
  #storedSeq = 0;
  readonly #storedAhead = new Set<number>();
  #cancel: CancelTimer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly limitMs: number,
    /** A record that a target is still owed must outlast a power cut, though another upstream has it. */
    private readonly deliveredSeq: () => number,
    private readonly onOverdue: () => void,
  ) {}

  appended(lastSeq: number): void {
    const at = this.clock.monotonic();
    const last = this.#arrivals.at(-1);
    if (last && at - last.at < this.limitMs * SHARE_FOR_ONE_ARRIVAL) last.lastSeq = lastSeq;
    else this.#arrivals.push({ at, lastSeq });
    this.#cancel ??= this.clock.after(this.limitMs, () => this.#look());
  }

  storedElsewhere(records: readonly LogRecord[]): void {
    // A gap has the number of the last record that it stands for, which the upstream does not have.
    for (const record of records)
      if (record.seq > this.#storedSeq && !isHole(record)) this.#storedAhead.add(record.seq);
    while (this.#storedAhead.delete(this.#storedSeq + 1)) this.#storedSeq++;
  }

  /** All up to this number is on its way to flash. */
  closed(lastSeq: number): void {
    this.#cancel?.();
    [this.#cancel, this.#arrivals, this.#storedSeq] = [undefined, [], lastSeq];
    this.#storedAhead.clear();
  }

  #look(): void {
    const safeSeq = Math.min(this.#storedSeq, this.deliveredSeq());
    this.#arrivals = this.#arrivals.filter(({ lastSeq }) => lastSeq > safeSeq);
    this.#cancel = undefined;
    const [oldest] = this.#arrivals;
    if (!oldest) return;
    const leftMs = oldest.at + this.limitMs - this.clock.monotonic();
    if (leftMs > 0) return void (this.#cancel = this.clock.after(leftMs, () => this.#look()));
    this.#arrivals = [];
    this.onOverdue();
  }
}
