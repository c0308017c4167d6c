/**
 * A target's queue: its cursor in the journal, and at most a batch and a block of records read ahead.
 * Each owed record leaves by `settle`: as itself, or counted in a gap. They may do so in any order, and the cursor
 * stands before the oldest that has not.
 */
import type { Journal } from "../journal/journal.js";
import { countAfter, runQuery } from "../journal/query.js";
import { JournalReader, START, type Position, type RunFilter } from "../journal/reader.js";
import type { Slot } from "../journal/state.js";
import type { Clock } from "../platform/clock.js";
import { holeRecord, isHole, type GapReason, type Hole } from "../record/gap.js";
import type { LogRecord } from "../record/record.js";
import { batchBytes, jsonBytes } from "./link-fit.js";
import type { DeliveryOptions } from "./options.js";
import { OwedGaps, type SavedGap } from "./owed-gaps.js";
import { PutAside } from "./put-aside.js";
import { QueueLimit } from "./queue-limit.js";
import type { Route } from "./route.js";

/** A cursor that has moved this far is worth a write to flash: a power cut would send it all again. */
const COSTLY_REPEAT_RECORDS = 500_000;

/** What `jsonBytes` adds to the text of a record with long names for its host and source. */
const MOST_OVERHEAD_BYTES = 300;

/** The upstream may have turned these down for their date, and would do the same to a gap of that date. */
const REASONS_DATED_NOW: readonly GapReason[] = ["refused", "too_large", "retry_count"];

export type SavedCursor = Position & { gaps?: SavedGap[]; aside?: number[] };

export class Queue {
  delivered = 0;
  settledLosses = 0;
  asideCount = 0;
  readonly limit: QueueLimit | undefined;
  readonly owedGaps: OwedGaps;
  readonly aside: PutAside;
  /** Read and after the cursor, oldest first. */
  #records: LogRecord[] = [];
  /** Those of them that are settled, and wait for an older one. */
  readonly #done = new Set<LogRecord>();
  /** Where each read ended, to tell the era of a record. */
  #readEnds: Position[] = [];
  #reader: JournalReader;
  #cursor: Position;
  #savedSeq: number;
  #sentSeq = 0;
  #bootTime: number;

  constructor(
    private readonly journal: Journal,
    private readonly slot: Slot<SavedCursor>,
    private readonly options: DeliveryOptions,
    private route: Route,
    private readonly clock: Clock,
    /** For a second queue of one target: it reads only some runs, and leaves holes and all else to the first. */
    private readonly second?: { only: RunFilter; first: Queue },
  ) {
    const { gaps = [], aside = [], ...saved } = slot.get() ?? (START as SavedCursor);
    this.owedGaps = second?.first.owedGaps ?? new OwedGaps(gaps, clock, () => this.#save());
    // A cursor beyond the end belongs to another journal, and would skip this one's records.
    this.#cursor = saved.seq <= journal.lastSeq ? saved : START;
    const own = this.#cursor === saved ? aside : [];
    this.aside = second?.first.aside ?? new PutAside(own, options.retry.max_delay, clock, () => this.#save());
    this.#savedSeq = this.#cursor.seq;
    this.#reader = new JournalReader(journal, this.#cursor, second?.only);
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

  /** The journal may discard up to here. Only `block` makes it keep what was put aside: the others would drop newer records for it. */
  get releasedSeq(): number {
    const kept = this.journal.options.overflow === "block" ? this.aside.seqs : [];
    return kept.reduce((lowest, seq) => Math.min(lowest, seq - 1), this.#cursor.seq);
  }

  get readSeq(): number {
    return this.#reader.position.seq;
  }

  get length(): number {
    return (this.#onTrial ? 1 : 0) + this.#dueGaps.length + this.#records.length - this.#done.size;
  }

  /** With rules, what has not been read yet counts in full, since only reading tells what is owed. */
  counts(): { queued: number; discarded: number } {
    const { present, gone } = countAfter(this.journal, this.#reader.position);
    const unsettled = this.#unsettled();
    const holes = unsettled.filter(isHole);
    const owed = unsettled.length - holes.length + present;
    const queued = Math.min(owed, this.limit?.length ?? Infinity);
    const overLimit = this.limit && this.limit.length >= this.options.queue.limit! ? owed - queued : 0;
    return {
      queued: queued + this.aside.seqs.length,
      discarded: holes.reduce(
        (sum, hole) => sum + hole.properties.lost,
        this.settledLosses + gone + overLimit + (this.route.withheld ?? 0),
      ),
    };
  }

  /** Reads until there is a full batch, and says whether there is. */
  async fill(signal: AbortSignal): Promise<boolean> {
    if (this.#bootTime !== this.journal.bootTime) await this.#redate();
    if (!this.second && this.length === 0 && this.aside.restMs === 0) await this.#beginTrial();
    if (this.limit) {
      await this.limit.catchUp();
      this.#replaceByGaps((record) => !this.limit!.fits(record), "queue_limit");
    }
    while (!this.#holdsFullBatch()) {
      const records = signal.aborted ? undefined : await this.#reader.next(await this.route.horizon?.());
      if (!records) return false;
      for (const record of records) this.#add(record);
      if (this.#readEnds.at(-1)?.skipped === this.#reader.position.skipped) this.#readEnds.pop();
      this.#readEnds.push(this.#reader.position);
      if (this.#records.length === 0) this.#moveCursor(this.#reader.position);
    }
    return true;
  }

  /** Call it when `fill` has read all. Gives a cheap test of whether what is appended afterwards may fill the batch. */
  watchFilling(): () => boolean {
    const { journal, readSeq } = this;
    const { size, max_bytes } = this.options.batch;
    const [room, roomBytes] = [size - this.#records.length, max_bytes - batchBytes(this.#records)];
    const textBefore = journal.lastSeq > readSeq ? -Infinity : journal.textBytes;
    return () => {
      const count = journal.lastSeq - readSeq;
      return count >= room || journal.textBytes - textBefore + count * MOST_OVERHEAD_BYTES > roomBytes;
    };
  }

  peek(most: number, mostBytes = Infinity): LogRecord[] {
    if (this.#onTrial) return [this.#onTrial];
    const records = this.#dueGaps.length > 0 ? [...this.#dueGaps, ...this.#unsettled()] : this.#unsettled();
    return records.slice(0, this.#countFitting(records, most, mostBytes));
  }

  owes(record: LogRecord): boolean {
    return record === this.#onTrial || this.#dueGaps.includes(record as Hole) || this.#unsettled().includes(record);
  }

  /** The upstream has these, but for so many that it does not name. A gap for those is the next to go. */
  settle(records: readonly LogRecord[], rejected = 0): void {
    const own = this.#dueGaps.length > 0 ? records.filter((record) => !this.owedGaps.settle(record)) : records;
    for (const record of own) {
      if (isHole(record)) this.settledLosses += record.properties.lost;
      else this.delivered++;
    }
    const doubtful = rejected > 0 ? own.filter((record) => !isHole(record)) : [];
    const lost = Math.min(rejected, doubtful.length);
    if (lost > 0) {
      const last = doubtful.at(-1)!;
      this.delivered -= lost;
      this.settledLosses += lost;
      this.owedGaps.add({ ...last, properties: { reason: "refused", lost, first: doubtful[0]!.seq, last: last.seq } });
    }
    if (own[0] && own[0] === this.#onTrial) this.#endTrial();
    else this.#finish(own);
  }

  /** For a record that the link does not carry. */
  putAside(record: LogRecord, failure: string, triedMs: number): void {
    this.aside.failure = failure;
    if (record === this.#onTrial) return this.aside.putOff(triedMs);
    this.aside.add(record.seq);
    this.asideCount++;
    this.#finish([record]);
    // Its seal might wait, now that no cursor stands before it.
    if (record.seq >= this.journal.staged[0]!.header.firstSeq) this.journal.sync().catch(() => {});
  }

  /** A gap that the upstream turns down goes again at the present time, and after that now and then. */
  keepTrying(hole: Hole, refusal: string): void {
    this.owedGaps.refusal = refusal;
    if (this.owedGaps.putOff(hole)) return;
    this.owedGaps.add(hole);
    this.settledLosses += hole.properties.lost;
    this.#finish([hole]);
  }

  /** Forgets records that have gone another way, and says how many. */
  leaveOut(hasGone: (record: LogRecord) => boolean): number {
    const { length } = this.#records;
    this.#records = this.#records.filter((record) => this.#done.has(record) || !hasGone(record));
    const count = length - this.#records.length;
    this.#finish([]);
    return count;
  }

  /** Puts gaps in the place of the records that are given up. */
  discard(isGivenUp: (record: LogRecord) => boolean, reason: GapReason): void {
    if (this.#onTrial && isGivenUp(this.#onTrial)) this.#endTrialInGap(this.#onTrial, reason);
    this.#replaceByGaps(isGivenUp, reason);
  }

  #replaceByGaps(isGivenUp: (record: LogRecord) => boolean, reason: GapReason): void {
    const records = this.#records;
    const goes = (record: LogRecord): boolean => isGivenUp(record) && !isHole(record) && !this.#done.has(record);
    if (!records.some(goes)) return;
    const date = REASONS_DATED_NOW.includes(reason) ? { time: this.clock.now() } : {};
    this.#records = [];
    for (const record of records) this.#push(goes(record) ? holeFor({ ...record, ...date }, reason) : record);
  }

  get #onTrial(): LogRecord | undefined {
    return this.second ? undefined : this.aside.onTrial;
  }

  async #beginTrial(): Promise<void> {
    const { host, id: journal, discardReason = "missing" } = this.journal;
    if (await this.aside.beginTrial(this.journal, this.route)) return;
    this.#endTrialInGap({ host, journal, seq: this.aside.seqs[0]! }, discardReason);
  }

  #endTrialInGap({ host, journal, seq }: Pick<LogRecord, "host" | "journal" | "seq">, reason: GapReason): void {
    this.settledLosses++;
    this.owedGaps.add({ host, journal, properties: { reason, lost: 1, first: seq, last: seq } });
    this.#endTrial();
  }

  #endTrial(): void {
    this.aside.settle();
    this.journal.consumed();
  }

  get #dueGaps(): readonly Hole[] {
    return this.second ? [] : this.owedGaps.due;
  }

  #unsettled(): LogRecord[] {
    return this.#done.size === 0 ? this.#records : this.#records.filter((record) => !this.#done.has(record));
  }

  /** The first record fits whatever its size. */
  #countFitting(records: readonly LogRecord[], most: number, mostBytes: number): number {
    const maxBytes = Math.min(mostBytes, this.options.batch.max_bytes);
    const limit = Math.min(most, this.options.batch.size, records.length);
    let count = 0;
    for (let bytes = 0; count < limit && ((bytes += jsonBytes(records[count]!)) <= maxBytes || count === 0);) count++;
    return count;
  }

  #holdsFullBatch(): boolean {
    const { length } = this.#records;
    return length >= this.options.batch.size || this.#countFitting(this.#records, Infinity, Infinity) < length;
  }

  /** Moves the cursor over all that is done with, up to the first record that is not. */
  #finish(records: readonly LogRecord[]): void {
    let count = 0;
    for (const record of records) {
      this.#sentSeq = Math.max(this.#sentSeq, record.seq);
      if (record === this.#records[count]) count++;
      else this.#done.add(record);
    }
    while (this.#done.delete(this.#records[count]!)) count++;
    const seq = this.#records.splice(0, count).at(-1)?.seq ?? 0;
    while (this.#readEnds.length > 1 && this.#readEnds[0]!.seq < seq) this.#readEnds.shift();
    this.#moveCursor(this.#records.length === 0 ? this.#reader.position : { seq, skipped: this.#readEnds[0]!.skipped });
  }

  #add(record: LogRecord): void {
    if (isHole(record)) return this.second ? undefined : this.#push(record);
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
    const last = isHole(record) && !this.#done.has(record) ? this.#records.at(-1) : undefined;
    if (last && isHole(last) && !this.#done.has(last) && last.properties.reason === record.properties!.reason) {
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
    this.#save(isCostly);
    this.limit?.settled(position.seq);
    this.journal.consumed();
  }

  #save(soon = false): void {
    const [gaps, aside] = this.second ? [[], []] : [this.owedGaps.toSaved(), this.aside.seqs];
    this.slot.set({ ...this.#cursor, ...(gaps.length > 0 && { gaps }), ...(aside.length > 0 && { aside }) }, soon);
  }

  /** The clock has stepped, so what was read ahead has the wrong times. */
  async #redate(): Promise<void> {
    const { journal, route } = this;
    const { bootTime } = journal;
    const rewound = route.rewind?.(this.#cursor.seq, (first, last) =>
      runQuery(journal, { after: first - 1, before: last + 1 }),
    );
    this.route = (await rewound) ?? route.fork?.() ?? route;
    this.#bootTime = bootTime;
    this.#reader = new JournalReader(this.journal, this.#cursor, this.second?.only);
    this.#records = [];
    this.#done.clear();
    this.#readEnds = [];
  }
}

export function holeFor(record: LogRecord, reason: GapReason): Hole {
  return holeRecord({ reason, lost: 1, first: record.seq, last: record.seq }, record);
}
