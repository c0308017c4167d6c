/** `logs` on a pulled copy whose gateway has left a history: each is given where it branches off. */
import { runQuery } from "../journal/query.js";
import type { JournalView } from "../journal/view.js";
import { select } from "../query/select.js";
import type { Selection } from "../query/selection.js";
import type { LogRecord } from "../record/record.js";
import { newestOf } from "./merge.js";

type History = { view: JournalView; after: number };

async function* interleave(
  view: JournalView,
  earlier: readonly History[],
  read: (history: History) => AsyncIterable<LogRecord[]>,
): AsyncGenerator<LogRecord[]> {
  const waiting = [...earlier];
  for await (let records of read({ view, after: 0 })) {
    while (waiting[0] && waiting[0].after < records.at(-1)!.seq) {
      const count = records.findIndex(({ seq }) => seq > waiting[0]!.after);
      if (count > 0) yield records.slice(0, count);
      records = records.slice(count);
      yield* read(waiting.shift()!);
    }
    yield records;
  }
  for (const history of waiting) yield* read(history);
}

/** Two histories can share records past the place where they branch, as when a gateway comes back to one that it had left. */
async function* without(
  others: readonly JournalView[],
  batches: AsyncIterable<LogRecord[]>,
): AsyncGenerator<LogRecord[]> {
  // An older gateway can have given two records one identity.
  const keyOf = ({ journal, seq, message }: LogRecord): string => `${journal} ${seq} ${message}`;
  for await (const records of batches) {
    const fresh = new Map(records.map((record) => [keyOf(record), record]));
    for (const other of others)
      for await (const known of runQuery(other, { after: records[0]!.seq - 1, before: records.at(-1)!.seq + 1 }))
        for (const record of known) fresh.delete(keyOf(record));
    if (fresh.size > 0) yield [...fresh.values()];
  }
}

export function selectHistories(
  view: JournalView,
  earlier: readonly History[],
  selection: Selection,
  signal: AbortSignal,
): AsyncGenerator<LogRecord[]> {
  const views = [view, ...earlier.map((history) => history.view)];
  const all = interleave(view, earlier, ({ view, after }) => {
    const selected = select(view, { ...selection, after }, { follow: false, signal });
    return view === views[0] ? selected : without(views.slice(0, views.indexOf(view)), selected);
  });
  return selection.newest === undefined ? all : newestOf(all, selection.newest);
}
