/**
 * A target's own `queue.limit`. It reads ahead to the end of the journal and keeps the numbers of the
 * owed records that fit; the queue turns the others into gaps when it gets to them.
 */
import { firstIndex, JournalReader, type Position } from "../journal/reader.js";
import type { Overflow } from "../journal/options.js";
import type { JournalView } from "../journal/view.js";
import { isHole } from "../record/gap.js";
import { isErrorLevel } from "../record/level.js";
import type { LogRecord } from "../record/record.js";
import type { Route } from "./route.js";

/** Ascending numbers, cheap to take from the front. */
class SeqList {
  #seqs: number[] = [];
  #start = 0;

  get length(): number {
    return this.#seqs.length - this.#start;
  }

  get first(): number {
    return this.#seqs[this.#start] ?? Infinity;
  }

  has(seq: number): boolean {
    return seq >= this.first && this.#seqs[firstIndex(this.#seqs, (other) => other >= seq)] === seq;
  }

  push(seq: number): void {
    this.#seqs.push(seq);
  }

  dropNewest(): void {
    this.#seqs.pop();
  }

  dropOldest(): void {
    if (++this.#start * 2 < this.#seqs.length) return;
    this.#seqs = this.#seqs.slice(this.#start);
    this.#start = 0;
  }
}

export class QueueLimit {
  readonly #reader: JournalReader;
  readonly #errors = new SeqList();
  readonly #chatter = new SeqList();
  #reading: Promise<void> | undefined;

  constructor(
    journal: JournalView,
    from: Position,
    private readonly route: Route,
    private readonly limit: number,
    private readonly overflow: Overflow,
  ) {
    this.#reader = new JournalReader(journal, from);
  }

  get length(): number {
    return this.#errors.length + this.#chatter.length;
  }

  get seenSeq(): number {
    return this.#reader.position.seq;
  }

  get blocksSources(): boolean {
    return this.overflow === "block" && this.length >= this.limit;
  }

  /** Reads up to the end of the journal. */
  catchUp(): Promise<void> {
    return (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)));
  }

  /** Records that it has not seen yet count as fitting. */
  fits(record: LogRecord): boolean {
    return record.seq > this.seenSeq || (isErrorLevel(record.level) ? this.#errors : this.#chatter).has(record.seq);
  }

  settled(seq: number): void {
    for (const list of [this.#errors, this.#chatter]) while (list.first <= seq) list.dropOldest();
  }

  async #read(): Promise<void> {
    for (let records; (records = await this.#reader.next());) {
      for (const record of records) if (!isHole(record) && this.route.accepts(record)) this.#admit(record);
    }
  }

  #admit(record: LogRecord): void {
    const list = isErrorLevel(record.level) ? this.#errors : this.#chatter;
    list.push(record.seq);
    if (this.length <= this.limit || this.overflow === "block") return;
    // Errors outlive chatter, up to a tenth of the limit.
    const errorsAreSafe = this.#errors.length <= Math.ceil(this.limit / 10) && this.#chatter.length > 0;
    if (this.overflow === "discard_newest") (errorsAreSafe ? this.#chatter : list).dropNewest();
    else (errorsAreSafe || this.#chatter.first < this.#errors.first ? this.#chatter : this.#errors).dropOldest();
  }
}
