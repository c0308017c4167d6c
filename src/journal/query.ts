/** The one query engine. Memory stays flat: it holds a block at a time, and skips blocks and segments by their headers. */
import { LEVEL_RANK, type Level } from "../record/level.js";
import type { LogRecord, RecordEvent } from "../record/record.js";
import { holdsEvent, type RunHeader } from "./header.js";
import { firstIndex, JournalReader, START, unwantedSummary, type Position, type RunFilter } from "./reader.js";
import { ignoreUnlessNewer } from "./segment.js";
import type { JournalView } from "./view.js";

export interface Query {
  since?: number;
  until?: number;
  /** A minimum. */
  level?: Level;
  event?: RecordEvent;
  /** Any further test, for what a header cannot tell. */
  matches?: (record: LogRecord) => boolean;
  /** Only records with a higher number. */
  after?: number;
  /** Only records with a lower number. */
  before?: number;
  /** A last filter, which may take its time or throw to end the query. It gets every batch, empty ones too. */
  refine?: (records: LogRecord[]) => Promise<LogRecord[]>;
  /** Only the newest so many of the history. */
  newest?: number;
  /** Goes on with live records until this aborts. */
  follow?: AbortSignal;
}

interface Filter {
  wants: RunFilter;
  /** The matching records, up to a number. */
  select(records: LogRecord[], lastSeq: number): LogRecord[] | Promise<LogRecord[]>;
}

function compile(query: Query): Filter {
  const { since = -Infinity, until = Infinity, event, matches, refine } = query;
  const minRank = LEVEL_RANK[query.level ?? "trace"];
  const passes = (record: LogRecord): boolean =>
    record.time >= since &&
    record.time <= until &&
    LEVEL_RANK[record.level] >= minRank &&
    (!event || record.event === event) &&
    (!matches || matches(record));
  return {
    wants: (header) =>
      header.maxTime >= since &&
      header.minTime <= until &&
      header.levels >> minRank !== 0 &&
      (!event || holdsEvent(header, event)),
    select(records, lastSeq) {
      const passing = records.filter((record) => record.seq <= lastSeq && passes(record));
      return refine ? refine(passing) : passing;
    },
  };
}

/** The places where runs end, newest first, and last of all the journal's start. An unwanted segment is one run. */
async function* runEnds(view: JournalView, wants: RunFilter): AsyncGenerator<Position> {
  const segments = [...view.segments];
  for (const { header } of view.runs.toReversed()) yield { seq: header.lastSeq, skipped: header.skipped };
  for (const segment of segments.reverse()) {
    const whole = unwantedSummary(view, segment, wants);
    const blocks = whole ? [{ header: whole }] : ((await segment.blocks().catch(ignoreUnlessNewer)) ?? []);
    for (const { header } of blocks.toReversed()) yield { seq: header.lastSeq, skipped: header.skipped };
  }
  yield START;
}

/** Where a reader must start to give the records after a number, with the holes there counted rightly. */
async function positionAt(view: JournalView, seq: number): Promise<Position> {
  const inRam = view.runs.findLast(({ header }) => header.firstSeq <= seq)?.header;
  const segment = view.segments[firstIndex(view.segments, ({ firstSeq }) => firstSeq > seq) - 1];
  return { seq, skipped: (inRam ?? (await segment?.firstHeader().catch(ignoreUnlessNewer)))?.skipped };
}

/** Walks back a run at a time until it has seen enough matches, and gives the place just before them. */
async function findNewest(
  view: JournalView,
  filter: Filter,
  newest: number,
  floor: Position,
  lastSeq: number,
): Promise<{ from: Position; surplus: number }> {
  let found = 0;
  let end = lastSeq;
  for await (const runEnd of runEnds(view, filter.wants)) {
    const from = runEnd.seq > floor.seq ? runEnd : floor;
    if (from.seq > end && from !== floor) continue;
    const reader = new JournalReader(view, from, filter.wants);
    for (let records; reader.position.seq < end && (records = await reader.next());)
      found += (await filter.select(records, end)).length;
    if (found >= newest || from === floor) return { from, surplus: Math.max(0, found - newest) };
    end = from.seq;
  }
  return { from: floor, surplus: 0 };
}

/** Gives the matching records oldest first, in batches. History runs into live records with no hole or repeat. */
export async function* runQuery(view: JournalView, query: Query): AsyncGenerator<LogRecord[]> {
  const filter = compile(query);
  const { follow, newest, before = Infinity } = query;
  // History ends where the journal ends now, or a busy source would keep a query going for ever.
  const historyEnd = Math.min(before - 1, ((await runEnds(view, filter.wants).next()).value as Position).seq);
  const floor = query.after ? await positionAt(view, query.after) : START;
  const start =
    newest === undefined ? { from: floor, surplus: 0 } : await findNewest(view, filter, newest, floor, historyEnd);
  const reader = new JournalReader(view, start.from, filter.wants);
  const lastSeq = follow ? before - 1 : historyEnd;
  let { surplus } = start;
  while (!follow?.aborted && reader.position.seq < lastSeq) {
    const records = await reader.next();
    if (!records) {
      if (!follow) return;
      await view.waitForMore(reader.position.seq, follow);
      continue;
    }
    const matching = await filter.select(records, lastSeq);
    if (matching.length > surplus) yield matching.slice(surplus);
    surplus = Math.max(0, surplus - matching.length);
  }
}

/** Each segment as one run, and then the runs in RAM. Only the agent's own view has summaries. */
function summariesOf(view: JournalView): RunHeader[] {
  return [...view.segments.flatMap(({ summary }) => summary ?? []), ...view.runs.map(({ header }) => header)];
}

/** How many records after a position can still be read, and how many are gone. Exact but for a thinned segment. */
export function countAfter(view: JournalView, position: Position): { present: number; gone: number } {
  const end = view.runs.at(-1)!.header;
  let { seq } = position;
  let present = 0;
  for (const { lastSeq, count } of summariesOf(view).sort((a, b) => a.firstSeq - b.firstSeq)) {
    present += Math.max(0, Math.min(count, lastSeq - seq));
    seq = Math.max(seq, lastSeq);
  }
  const issued = end.lastSeq - position.seq - (end.skipped - (position.skipped ?? end.skipped));
  return { present, gone: Math.max(0, issued - present) };
}

/**
 * Where a reader goes on that had come to a number while `journal` was being issued. That is earlier if the store has
 * been restored from a backup since, as the numbers from there on now belong to other records.
 */
export function resumeAfter(view: JournalView, journal: string, seq: number): number {
  const runs = summariesOf(view);
  const itsLast = runs.findLast((run) => run.journal === journal)?.lastSeq;
  return Math.min(seq, itsLast ?? runs.find((run) => run.journal === runs.at(-1)!.journal)!.firstSeq - 1);
}
