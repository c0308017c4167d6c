/** `logs` on a pulled copy whose gateway has left a history: each is given where it branches off. */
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

export function selectHistories(
  view: JournalView,
  earlier: readonly History[],
  selection: Selection,
  signal: AbortSignal,
): AsyncGenerator<LogRecord[]> {
  const all = interleave(view, earlier, ({ view, after }) =>
    select(view, { ...selection, after }, { follow: false, signal }),
  );
  return selection.newest === undefined ? all : newestOf(all, selection.newest);
}
