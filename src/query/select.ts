/** Runs a selection on a journal: the agent's own, one on disk, or a pulled copy. */
import { runQuery, type Query } from "../journal/query.js";
import type { JournalView } from "../journal/view.js";
import type { LogRecord } from "../record/record.js";
import { Pace } from "./pace.js";
import type { Selection } from "./selection.js";

type Test = (record: LogRecord) => boolean;

/** Relayed sources of one name are different boards. */
function boardOf(record: LogRecord): string {
  return record.origin ? `${record.host}\n${record.source}` : record.source;
}

function refineBy(tests: readonly Test[], pace: Pace): NonNullable<Query["refine"]> {
  return async (records) => {
    if (pace.isDue) await pace.rest();
    if (tests.length === 0) return records;
    const passed: LogRecord[] = [];
    for (const record of records) {
      if (tests.every((test) => test(record))) passed.push(record);
      if (pace.isDue) await pace.rest();
    }
    return passed;
  };
}

/** Reads the whole journal for a relative boot, since a boot's own record may have been discarded. */
async function bootTest(view: JournalView, boot: number, pace: Pace): Promise<Test> {
  if (boot > 0) return (record) => record.boot === boot;
  const latest = new Map<string, number>();
  for await (const records of runQuery(view, { refine: refineBy([], pace) })) {
    for (const record of records) if (record.boot) latest.set(boardOf(record), record.boot);
  }
  return (record) => (record.boot ?? 0) === (latest.get(boardOf(record)) ?? 0) + boot;
}

/** The engine's form of a selection. Running it rejects once the signal has aborted. */
export async function queryOf(view: JournalView, selection: Selection, signal: AbortSignal): Promise<Query> {
  const { since, until, level, event, after, before, newest, boot } = selection;
  const pace = new Pace(signal);
  const tests = boot === undefined ? selection.tests : [await bootTest(view, boot, pace), ...selection.tests];
  return { since, until, level, event, after, before, newest, refine: refineBy(tests, pace) };
}

/** The selected records, oldest first, in batches. Ends early, and quietly, when the signal aborts. */
export async function* select(
  view: JournalView,
  selection: Selection,
  { follow, signal }: { follow: boolean; signal: AbortSignal },
): AsyncGenerator<LogRecord[]> {
  let left = selection.limit ?? Infinity;
  if (left === 0) return;
  try {
    const query = await queryOf(view, selection, signal);
    for await (const records of runQuery(view, { ...query, follow: follow ? signal : undefined })) {
      yield records.length > left ? records.slice(0, left) : records;
      if ((left -= records.length) <= 0) return;
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}
