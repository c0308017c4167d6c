/**
 * A target's queue: its cursor in the journal, and at most a batch and a block of records read ahead.
 * Each owed record leaves by `settle`: as itself, or counted in a gap.
 */
import type { Journal } from "../journal/journal.js";
import { JournalReader, START, type Position, type RunFilter } from "../journal/reader.js";
import type { Slot } from "../journal/state.js";
import { holeRecord, isHole, type GapReason, type Hole } from "../record/gap.js";
import { textLength, type LogRecord } from "../record/record.js";
import type { DeliveryOptions } from "./options.js";
import { QueueLimit } from "./queue-limit.js";
import type { Route } from "./route.js";

/** The JSON of a record whose texts are all empty. */
const JSON_OVERHEAD_BYTES = 140;
/** A cursor that has moved this far is worth a write to flash: a power cut would send it all again. */
const COSTLY_REPEAT_RECORDS = 500_000;

export function jsonBytes(record: LogRecord): number {
  return JSON_OVERHEAD_BYTES + record.host.length + record.source.length + textLength(record);
}

export class Queue {
  delivered = 0;
  settledLosses = 0;
  readonly limit: QueueLimit | undefined;
  /** Read and not settled, oldest first. */
  #records: LogRecord[] = [];
  /** Where each read ended, to tell the era of a record. */
  #readEnds: Position[] = [];
  #reader: JournalReader;
  #cursor: Position;
  #savedSeq: number;
  #sentSeq = 0;
  #bootTime: number;

  constructor(
    private readonly journal: Journal,
    private readonly slot: Slot<Position>,
    private readonly options: DeliveryOptions,
    private route: Route,
    /** For a second queue of one target: it reads only these runs, and leaves the journal's holes to the first. */
    private readonly only?: RunFilter,
  ) {
    const saved = slot.get();
    // A cursor beyond the end belongs to another journal, and would skip this one's records.
    this.#cursor = saved && saved.seq <= journal.lastSeq ? saved : START;
    this.#savedSeq = this.#cursor.seq;
    this.#reader = new JournalReader(journal, this.#cursor, only);
    this.#bootTime = journal.bootTime;
    const { limit, overflow } = options.queue;
    this.limit = limit === undefined ? undefined : new QueueLimit(journal, this.#cursor, route, limit, overflow);
  }

  get cursor(): Position {
    return this.#cursor;
  }

  get cursorSeq(): number {
    return this.#cursor.seq;
  }

  get readSeq(): number {
    return this.#reader.position.seq;
  }

  get length(): number {
    return this.#records.length;
  }

  /** With rules, what has not been read yet counts in full, since only reading tells what is owed. */
  counts(): { queued: number; discarded: number } {
    const { present, gone } = this.journal.countAfter(this.#reader.position);
    const holes = this.#records.filter(isHole);
    const owed = this.#records.length - holes.length + present;
    const queued = Math.min(owed, this.limit?.length ?? Infinity);
    const overLimit = this.limit && this.limit.length >= this.options.queue.limit! ? owed - queued : 0;
    return {
      queued,
      discarded: holes.reduce(
        (sum, hole) => sum + hole.properties.lost,
        this.settledLosses + gone + overLimit + (this.route.withheld ?? 0),
      ),
    };
  }

  /** Reads until there is a full batch, and says whether there is. */
  async fill(signal: AbortSignal): Promise<boolean> {
    if (this.#bootTime !== this.journal.bootTime) this.#redate();
    if (this.limit) {
      await this.limit.catchUp();
      this.discard((record) => !this.limit!.fits(record), "queue_limit");
    }
    while (!this.#holdsFullBatch()) {
      const records = signal.aborted ? undefined : await this.#reader.next();
      if (!records) return false;
      for (const record of records) this.#add(record);
      if (this.#readEnds.at(-1)?.skipped === this.#reader.position.skipped) this.#readEnds.pop();
      this.#readEnds.push(this.#reader.position);
      if (this.#records.length === 0) this.#moveCursor(this.#reader.position);
    }
    return true;
  }

  peek(most: number, mostBytes = Infinity): LogRecord[] {
    const { size } = this.options.batch;
    const maxBytes = Math.min(mostBytes, this.options.batch.max_bytes);
    const limit = Math.min(most, size, this.#records.length);
    let count = 0;
    for (let bytes = 0; count < limit && ((bytes += jsonBytes(this.#records[count]!)) <= maxBytes || count === 0);)
      count++;
    return this.#records.slice(0, count);
  }

  /** The oldest so many are done with. */
  settle(count: number): void {
    const settled = this.#records.splice(0, count);
    for (const record of settled) {
      if (isHole(record)) this.settledLosses += record.properties.lost;
      else this.delivered++;
    }
    const { seq } = settled.at(-1)!;
    this.#sentSeq = Math.max(this.#sentSeq, seq);
    while (this.#readEnds.length > 1 && this.#readEnds[0]!.seq < seq) this.#readEnds.shift();
    this.#moveCursor(this.#records.length === 0 ? this.#reader.position : { seq, skipped: this.#readEnds[0]!.skipped });
  }

  /** The upstream took a batch but for so many of its records. A gap for them is the next to go. */
  settlePartly(batch: readonly LogRecord[], rejected: number): void {
    const records = batch.filter((record) => !isHole(record));
    const lost = Math.min(rejected, records.length);
    this.settle(batch.length);
    if (lost === 0) return;
    const last = batch.at(-1)!;
    this.delivered -= lost;
    this.#records.unshift(holeRecord({ reason: "refused", lost, first: records[0]!.seq, last: last.seq }, last));
  }

  /** Forgets records that have gone another way, and says how many. */
  leaveOut(hasGone: (record: LogRecord) => boolean): number {
    const { length } = this.#records;
    this.#records = this.#records.filter((record) => !hasGone(record));
    if (this.#records.length === 0) this.#moveCursor(this.#reader.position);
    return length - this.#records.length;
  }

  /** Puts gaps in the place of the records that are given up. */
  discard(isGivenUp: (record: LogRecord, index: number) => boolean, reason: GapReason): void {
    const records = this.#records;
    if (!records.some(isGivenUp)) return;
    this.#records = [];
    records.forEach((record, index) =>
      this.#push(!isHole(record) && isGivenUp(record, index) ? holeFor(record, reason) : record),
    );
  }

  #holdsFullBatch(): boolean {
    const { size } = this.options.batch;
    return this.#records.length >= size || this.peek(size).length < this.#records.length;
  }

  #add(record: LogRecord): void {
    if (isHole(record)) return this.only ? undefined : this.#push(record);
    if (!this.route.accepts(record)) return this.route.passOver?.(record);
    if (this.limit && !this.limit.fits(record)) return this.#push(holeFor(record, "queue_limit"));
    const shaped = this.route.shape ? this.route.shape(record, this.#records.at(-1)) : record;
    if (!shaped) return;
    if (this.route.takeEarlier) for (const earlier of this.route.takeEarlier(shaped)) this.#insert(earlier);
    this.#push(shaped);
  }

  /** In order of number. A record is too late once a later one has been sent; a gap never is. */
  #insert(record: LogRecord): void {
    if (record.seq <= this.#sentSeq && !isHole(record)) return;
    this.#records.splice(this.#records.findLastIndex(({ seq }) => seq < record.seq) + 1, 0, record);
  }

  /** Neighbouring gaps of one reason become one. */
  #push(record: LogRecord): void {
    const last = isHole(record) ? this.#records.at(-1) : undefined;
    if (last && isHole(last) && last.properties.reason === record.properties!.reason) {
      const { lost, last: lastSeq } = (record as Hole).properties;
      this.#records[this.#records.length - 1] = holeRecord(
        { ...last.properties, lost: last.properties.lost + lost, last: lastSeq },
        record,
      );
    } else {
      this.#records.push(record);
    }
  }

  #moveCursor(position: Position): void {
    if (position.seq <= this.#cursor.seq) return;
    this.#cursor = position;
    const isCostly = position.seq - this.#savedSeq >= COSTLY_REPEAT_RECORDS;
    if (isCostly) this.#savedSeq = position.seq;
    this.slot.set(position, isCostly);
    this.limit?.settled(position.seq);
    this.journal.consumed();
  }

  /** The clock has stepped, so what was read ahead has the wrong times. */
  #redate(): void {
    this.#bootTime = this.journal.bootTime;
    this.route = this.route.fork?.() ?? this.route;
    this.#reader = new JournalReader(this.journal, this.#cursor, this.only);
    this.#records = [];
    this.#readEnds = [];
  }
}

export function holeFor(record: LogRecord, reason: GapReason): Hole {
  return holeRecord({ reason, lost: 1, first: record.seq, last: record.seq }, record);
}
