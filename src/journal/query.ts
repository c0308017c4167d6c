/** The one query engine. Memory stays flat: it holds a block at a time, and skips blocks by their headers. */
import { LEVEL_RANK, type Level } from "../record/level.js";
import { EVENTS, type LogRecord, type RecordEvent } from "../record/record.js";
import { firstIndex, JournalReader, START, type Position, type RunFilter } from "./reader.js";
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
  /** Only the newest so many of the history. */
  newest?: number;
  /** Goes on with live records until this aborts. */
  follow?: AbortSignal;
}

function compile(query: Query): { wants: RunFilter; matches: (record: LogRecord) => boolean } {
  const { since = -Infinity, until = Infinity, event, matches } = query;
  const minRank = LEVEL_RANK[query.level ?? "trace"];
  const eventBit = event && 1 << EVENTS.indexOf(event);
  return {
    wants: (header) =>
      header.maxTime >= since &&
      header.minTime <= until &&
      header.levels >> minRank !== 0 &&
      (!eventBit || (header.events & eventBit) !== 0),
    matches: (record) =>
      record.time >= since &&
      record.time <= until &&
      LEVEL_RANK[record.level] >= minRank &&
      (!event || record.event === event) &&
      (!matches || matches(record)),
  };
}

/** The places where runs end, newest first, and last of all the start of the journal. */
async function* runEnds(view: JournalView): AsyncGenerator<Position> {
  const segments = [...view.segments];
  for (const { header } of view.runs.toReversed()) yield { seq: header.lastSeq, skipped: header.skipped };
  for (const segment of segments.reverse()) {
    const blocks = (await segment.blocks().catch(ignoreUnlessNewer)) ?? [];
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
  query: Query,
  floor: Position,
): Promise<{ from: Position; surplus: number }> {
  const { wants, matches } = compile(query);
  let found = 0;
  let end: number | undefined;
  for await (const runEnd of runEnds(view)) {
    const from = runEnd.seq > floor.seq ? runEnd : floor;
    if (end !== undefined && from.seq >= end && from !== floor) continue;
    const reader = new JournalReader(view, from, wants);
    for (let records; end !== undefined && reader.position.seq < end && (records = await reader.next());) {
      for (const record of records) if (record.seq <= end && matches(record)) found++;
    }
    if (found >= query.newest! || from === floor) return { from, surplus: Math.max(0, found - query.newest!) };
    end = from.seq;
  }
  return { from: floor, surplus: 0 };
}

/** Gives the matching records oldest first, in batches. History runs into live records with no hole or repeat. */
export async function* runQuery(view: JournalView, query: Query): AsyncGenerator<LogRecord[]> {
  const { wants, matches } = compile(query);
  const { follow } = query;
  const floor = query.after ? await positionAt(view, query.after) : START;
  // History ends where the journal ends now, or a busy source would keep a query going for ever.
  const historyEnd = ((await runEnds(view).next()).value as Position).seq;
  const start = query.newest === undefined ? { from: floor, surplus: 0 } : await findNewest(view, query, floor);
  const reader = new JournalReader(view, start.from, wants);
  const lastSeq = follow ? Infinity : historyEnd;
  let { surplus } = start;
  while (!follow?.aborted && reader.position.seq < lastSeq) {
    const records = await reader.next();
    if (!records) {
      if (!follow) return;
      await view.waitForMore(reader.position.seq, follow);
      continue;
    }
    const matching = records.filter((record) => record.seq <= lastSeq && matches(record));
    if (matching.length > surplus) yield matching.slice(surplus);
    surplus = Math.max(0, surplus - matching.length);
  }
}
