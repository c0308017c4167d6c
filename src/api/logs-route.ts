/** GET /v1/logs. */
import { resumeAfter } from "../journal/query.js";
import { sleep, type Clock } from "../platform/clock.js";
import { FORMAT_NAMES, readFormat, type Format } from "../query/format.js";
import { Pace } from "../query/pace.js";
import { ParameterError, parametersOfUrl, readFlag } from "../query/parameters.js";
import { select } from "../query/select.js";
import { FILTER_NAMES, RANGE_NAMES, readSelection } from "../query/selection.js";
import type { LogRecord } from "../record/record.js";
import type { ApiApp, ApiContext } from "./context.js";
import { AFTER_HEADER, HEARTBEAT_MS, ISSUING_HEADER, JOURNAL_HEADER, LAST_SEQ_HEADER } from "./protocol.js";
import { STREAMED, streamOf } from "./streaming.js";

const CONTENT_TYPES: Record<Format["name"], string> = {
  json: "application/x-ndjson",
  text: "text/plain; charset=utf-8",
  csv: "text/csv; charset=utf-8",
};
const CHUNK_LENGTH = 64 * 1024;
/** A follower that has caught up waits this long, so that a busy source costs it few, larger writes. */
const GATHER_MS = 25;

async function* render(
  batches: AsyncIterable<LogRecord[]>,
  format: Format,
  signal: AbortSignal,
  afterBatch: (last: LogRecord) => Promise<void> | undefined,
): AsyncGenerator<Buffer> {
  const pace = new Pace(signal);
  if (format.header) yield Buffer.from(format.header);
  for await (const records of batches) {
    let text = "";
    for (const record of records) {
      text += format.line(record);
      if (format.isCostly && pace.isDue) await pace.rest();
      if (text.length < CHUNK_LENGTH) continue;
      yield Buffer.from(text);
      text = "";
    }
    if (text) yield Buffer.from(text);
    await afterBatch(records.at(-1)!);
  }
}

/** Sends a space when there is nothing to say: JSON ignores it, and the client learns that the link is alive. */
async function* withHeartbeat(chunks: AsyncGenerator<Buffer>, clock: Clock): AsyncGenerator<Buffer> {
  try {
    for (;;) {
      let isReady = false;
      let wake = (): void => {};
      const onReady = (): void => {
        isReady = true;
        wake();
      };
      const coming = chunks.next();
      // One reaction however long the silence: a race for each beat would pile up on the pending promise.
      coming.then(onReady, onReady);
      while (!isReady) {
        const cancel = clock.after(HEARTBEAT_MS, () => wake());
        await new Promise<void>((resolve) => (wake = resolve));
        cancel();
        if (!isReady) yield Buffer.from(" ");
      }
      const next = await coming;
      if (next.done) return;
      yield next.value;
    }
  } finally {
    await chunks.return(undefined);
  }
}

export function addLogsRoute(app: ApiApp, api: ApiContext): void {
  const { journal, world } = api.agent;
  app.get("/v1/logs", api.allow("read"), async (c) => {
    const parameters = parametersOfUrl(c.req.url, [
      ...FILTER_NAMES,
      ...RANGE_NAMES,
      ...FORMAT_NAMES,
      "follow",
      "after_journal",
    ]);
    const follow = readFlag(parameters, "follow");
    const selection = await readSelection(parameters, world.clock.now(), true);
    if (follow && selection.before !== undefined)
      throw new ParameterError("before", "cannot go with follow. Drop one.");
    const format = await readFormat(parameters, { fallback: "json", remote: true, colour: false });
    api.takeSlot(c);
    const signal = c.env.done;
    const { lastSeq } = journal;
    if (parameters.after_journal !== undefined && selection.after)
      selection.after = resumeAfter(journal, parameters.after_journal, selection.after);
    if (!follow) selection.before = Math.min(selection.before ?? Infinity, lastSeq + 1);
    const gather = (last: LogRecord): Promise<void> | undefined =>
      follow && last.seq >= journal.runs.at(-1)!.header.firstSeq ? sleep(world.clock, GATHER_MS, signal) : undefined;
    const chunks = render(select(journal, selection, { follow, signal }), format, signal, gather);
    const body = format.name === "json" ? withHeartbeat(chunks, world.clock) : chunks;
    return c.body(
      streamOf(body, (error) => api.report(c, error)),
      200,
      {
        ...STREAMED,
        "content-type": CONTENT_TYPES[format.name],
        [JOURNAL_HEADER]: journal.storeId,
        [ISSUING_HEADER]: journal.id,
        [AFTER_HEADER]: String(selection.after ?? 0),
        [LAST_SEQ_HEADER]: String(lastSeq),
      },
    );
  });
}
