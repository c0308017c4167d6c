/**
 * Walks a journal in order, for targets and queries alike. Every number after its position comes out
 * exactly once: as its record, or inside a `gap` record. Times are re-dated to the latest clock.
 */
import { errorCode } from "../platform/errors.js";
import { holeRecord, type GapReason } from "../record/gap.js";
import { LEVEL_RANK } from "../record/level.js";
import { EVENTS, type LogRecord } from "../record/record.js";
import { isSparse, type RunHeader } from "./header.js";
import { LAYERS, type BlockPlace, type Segment } from "./segment.js";
import type { JournalView } from "./view.js";

/** Everything up to and including `seq` has been read. */
export interface Position {
  seq: number;
  /** As in `Era`, at that number. Without it, the era of the next records is assumed. */
  skipped?: number;
}

export const START: Readonly<Position> = { seq: 0, skipped: 0 };

/** Says by its header, re-dated, whether a run can hold anything of interest. */
export type RunFilter = (header: RunHeader) => boolean;

interface Found {
  header: RunHeader;
  read(): Promise<LogRecord[] | undefined> | LogRecord[];
  /** What a hole just before it would mean. */
  reasonBefore: GapReason;
  /** The last number to take from it, when a better copy of the rest exists. */
  lastSeq: number;
}

const MAX_REFRESHES = 3;

function redatedHeader(view: JournalView, header: RunHeader): RunHeader {
  const shiftMs = view.bootTimes.correctionMs(header);
  if (shiftMs === 0) return header;
  // Records with times of their own stay put, so the range has to cover both.
  const minTime = header.minTime + (header.hasOwnTimes ? Math.min(0, shiftMs) : shiftMs);
  const maxTime = header.maxTime + (header.hasOwnTimes ? Math.max(0, shiftMs) : shiftMs);
  return { ...header, minTime, maxTime, writtenAt: header.writtenAt + shiftMs };
}

function redatedRecords(view: JournalView, header: RunHeader, records: LogRecord[]): LogRecord[] {
  const shiftMs = view.bootTimes.correctionMs(header);
  if (shiftMs === 0) return records;
  return records.map((record) => (record.ownTime ? record : { ...record, time: record.time + shiftMs }));
}

/**
 * A segment's summary, if by that alone nothing in the segment is wanted. Damage since it was summarised shows
 * only in the blocks, so a filter that would want the gap gets no short cut.
 */
export function unwantedSummary(view: JournalView, segment: Segment, wants: RunFilter): RunHeader | undefined {
  const { summary } = segment;
  if (summary?.bytes !== segment.bytes || isSparse(summary)) return undefined;
  const withGap = {
    ...summary,
    levels: summary.levels | (1 << LEVEL_RANK.warn),
    events: summary.events | (1 << EVENTS.indexOf("gap")),
    minTime: Math.min(summary.minTime, summary.writtenAt),
    maxTime: Math.max(summary.maxTime, summary.writtenAt),
  };
  return wants(redatedHeader(view, withGap)) ? undefined : summary;
}

/** The index of the first item that passes a test which, once passed, all later items pass too. */
export function firstIndex<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let low = 0;
  for (let high = items.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class JournalReader {
  position: Position;
  // Holding the current segment's headers keeps them from being collected between calls.
  #blocks: readonly BlockPlace[] = [];

  constructor(
    private readonly view: JournalView,
    position: Position = START,
    private readonly wants: RunFilter = () => true,
  ) {
    this.position = position;
  }

  /** The next records, up to one block's worth, all of one era. Undefined when there are no more for now. */
  async next(upToSeq = Infinity): Promise<LogRecord[] | undefined> {
    for (let attempt = 0; ; attempt++) {
      try {
        const found = this.#findInRam(true) ?? (await this.#find(attempt >= MAX_REFRESHES));
        if (!found || found.header.firstSeq > upToSeq + 1) return undefined;
        found.lastSeq = Math.min(found.lastSeq, upToSeq);
        return await this.#take(found, attempt >= MAX_REFRESHES);
      } catch (error) {
        if (errorCode(error) !== "ENOENT" && errorCode(error) !== "EIO") throw error;
        await this.view.refresh();
      }
    }
  }

  #findInRam(onlyIfNext: boolean): Found | undefined {
    const { seq } = this.position;
    const { runs } = this.view;
    const run = runs.find(({ header }) => header.lastSeq > seq) ?? runs.at(-1);
    if (!run || (onlyIfNext && run.header.firstSeq > seq + 1)) return undefined;
    const { header } = run;
    const reasonBefore = header.dropReason ?? this.#discardReasonBefore(header) ?? "missing";
    return { header, read: () => run.read(seq), reasonBefore, lastSeq: header.lastSeq };
  }

  /** A hole was made on purpose if nothing but kept errors is left from before it. */
  #discardReasonBefore({ firstSeq }: RunHeader): GapReason | undefined {
    const oldest = this.view.segments.find(({ kept }) => !kept);
    return oldest && oldest.firstSeq < firstSeq ? undefined : this.view.discardReason;
  }

  async #find(skipUnreadable: boolean): Promise<Found | undefined> {
    // RAM is looked at first, since a run can leave it for flash during the search but never go back.
    let best = this.#findInRam(false);
    const segments = [...this.view.segments];
    for (const layer of LAYERS) {
      if (best && best.header.firstSeq <= this.position.seq + 1) break;
      const found = await this.#findOnFlash(
        segments.filter((segment) => segment.layer === layer),
        skipUnreadable,
      );
      if (found && (!best || found.header.firstSeq < best.header.firstSeq)) {
        best = { ...found, lastSeq: Math.min(found.lastSeq, (best?.header.firstSeq ?? Infinity) - 1) };
      }
    }
    return best;
  }

  async #findOnFlash(segments: Segment[], skipUnreadable: boolean): Promise<Found | undefined> {
    const { seq } = this.position;
    const startSeq = segments[firstIndex(segments, (segment) => segment.firstSeq > seq + 1) - 1]?.firstSeq ?? 0;
    // A seal that failed can leave a stub that starts at the same number as the segment that took its place.
    const start = firstIndex(segments, (segment) => segment.firstSeq >= startSeq);
    let passedDamage = false;
    for (const segment of segments.slice(start)) {
      if (segment.summary && segment.summary.lastSeq <= seq) continue;
      const whole = unwantedSummary(this.view, segment, this.wants);
      if (whole) return { header: whole, read: () => [], reasonBefore: "missing", lastSeq: whole.lastSeq };
      this.#blocks = await segment.blocks().catch((error) => (skipUnreadable ? [] : Promise.reject(error as Error)));
      const block = this.#blocks[firstIndex(this.#blocks, ({ header }) => header.lastSeq > seq)];
      const last = this.#blocks.at(-1);
      if (!block) {
        passedDamage ||= (last ? last.offset + last.bytes : 0) < segment.bytes;
        continue;
      }
      const { header } = block;
      const guess = passedDamage || block.offset > 0 ? "damaged" : "missing";
      const reasonBefore = this.#discardReasonBefore(header) ?? header.dropReason ?? guess;
      return { header, read: () => segment.readRecords(block), reasonBefore, lastSeq: header.lastSeq };
    }
    return undefined;
  }

  async #take(found: Found, skipUnreadable: boolean): Promise<LogRecord[] | undefined> {
    const { header, lastSeq } = found;
    if (lastSeq <= this.position.seq) return undefined;
    const { minTime, writtenAt } = redatedHeader(this.view, header);
    const taken: LogRecord[] = [];
    let { seq } = this.position;
    // Numbers that were skipped after a power cut never were records, and are not counted as lost.
    let neverIssued = header.skipped - (this.position.skipped ?? header.skipped);
    const addHole = (last: number, reason: GapReason, time: number): void => {
      const lost = last - seq - neverIssued;
      neverIssued = 0;
      const near = { time, host: this.view.host, journal: header.journal };
      if (lost > 0) {
        const hole = { reason, lost, first: seq + 1, last };
        this.view.damage.note(hole);
        taken.push(holeRecord(hole, near));
      }
      seq = last;
    };

    const wanted = isSparse(header) || this.wants(redatedHeader(this.view, header));
    const records = wanted
      ? await Promise.resolve(found.read()).catch((error) =>
          skipUnreadable ? undefined : Promise.reject(error as Error),
        )
      : [];
    const startTime = header.hasOwnTimes ? writtenAt : Math.min(minTime, writtenAt);
    const sameReasonInside = isSparse(header) && records && found.reasonBefore === header.dropReason;
    if (header.firstSeq > seq + 1 && !sameReasonInside) addHole(header.firstSeq - 1, found.reasonBefore, startTime);
    if (!records) addHole(lastSeq, "damaged", startTime);
    else if (wanted) {
      const range = records.slice(
        firstIndex(records, (record) => record.seq > seq),
        firstIndex(records, (record) => record.seq > lastSeq),
      );
      for (const record of redatedRecords(this.view, header, (await this.view.reveal?.(range)) ?? range)) {
        if (record.seq > seq + 1)
          addHole(record.seq - 1, header.dropReason ?? "missing", record.ownTime ? writtenAt : record.time);
        taken.push(record);
        seq = record.seq;
        neverIssued = 0;
      }
      if (lastSeq > seq) addHole(lastSeq, header.dropReason ?? "missing", writtenAt);
    }
    this.position = { seq: lastSeq, skipped: header.skipped };
    return taken;
  }
}
