/** Puts several gateways' records in order of time. Each gateway's own order is kept, whatever its clock did. */
import { sleep, type Clock } from "../platform/clock.js";
import { Wakeup } from "../platform/wakeup.js";
import type { LogRecord } from "../record/record.js";

type Batches = AsyncIterable<LogRecord[]> | Iterable<LogRecord[]>;

/** Live records wait this long for earlier ones from another gateway. */
const GATHER_MS = 200;
const MAX_GATHERED = 10_000;

/** Holds one batch of each. No batch may be empty. */
export async function* mergeByTime(streams: readonly Batches[]): AsyncGenerator<LogRecord[]> {
  const heads = streams.map((stream) => ({
    batches: Symbol.asyncIterator in stream ? stream[Symbol.asyncIterator]() : stream[Symbol.iterator](),
    records: [] as LogRecord[],
    at: 0,
  }));
  const refill = async (head: (typeof heads)[number]): Promise<void> => {
    const next = await head.batches.next();
    if (next.done) heads.splice(heads.indexOf(head), 1);
    else Object.assign(head, { records: next.value, at: 0 });
  };
  await Promise.all([...heads].map(refill));
  for (let merged: LogRecord[] = []; heads.length > 0;) {
    const first = heads.reduce((a, b) => (b.records[b.at]!.time < a.records[a.at]!.time ? b : a));
    merged.push(first.records[first.at++]!);
    if (first.at < first.records.length) continue;
    yield merged;
    merged = [];
    await refill(first);
  }
}

export async function* newestOf(batches: Batches, count: number): AsyncGenerator<LogRecord[]> {
  const kept: LogRecord[][] = [];
  let surplus = -count;
  for await (const records of batches) {
    kept.push(records);
    surplus += records.length;
    while (kept[0] && kept[0].length <= surplus) surplus -= kept.shift()!.length;
  }
  if (surplus > 0) kept[0] = kept[0]!.slice(surplus);
  yield* kept;
}

/** A quiet gateway holds no other back. */
export async function* mergeLive(streams: readonly Batches[], clock: Clock): AsyncGenerator<LogRecord[]> {
  const changed = new Wakeup();
  const gathered = streams.map((): LogRecord[][] => []);
  let count = 0;
  let isOver = false;
  const gathering = Promise.all(
    streams.map(async (stream, index) => {
      for await (const records of stream) {
        gathered[index]!.push(records);
        count += records.length;
        changed.wake();
        while (count >= MAX_GATHERED) await changed.wait();
      }
    }),
  );
  const end = (): void => {
    isOver = true;
    changed.wake();
  };
  gathering.then(end, end);
  while (count > 0 || !isOver) {
    if (count === 0) await changed.wait();
    if (count < MAX_GATHERED && !isOver) await sleep(clock, GATHER_MS);
    const ready = gathered.map((batches) => batches.splice(0));
    count = 0;
    changed.wake();
    yield* mergeByTime(ready);
  }
  await gathering;
}
