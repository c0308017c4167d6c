/** What `pull` reads: the list of segments, their bytes as they are on flash, and the stage as the blocks it will be. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { encodeBlock } from "../journal/block.js";
import { packRecords } from "../journal/columns.js";
import { FORMAT_VERSION, thinnedHeader } from "../journal/header.js";
import type { Journal } from "../journal/journal.js";
import { errorCode } from "../platform/errors.js";
import { withFile, type Flash } from "../platform/file-system.js";
import { ParameterError, parametersOfUrl, readCount } from "../query/parameters.js";
import { Refusal, type ApiApp, type ApiContext } from "./context.js";
import type { SegmentList } from "./protocol.js";
import { STREAMED, streamOf } from "./streaming.js";

const CHUNK_BYTES = 128 * 1024;
const GZIP_STREAM = { ...STREAMED, "content-type": "application/gzip" };

function describeSegments(journal: Journal): SegmentList {
  const { staged, last_seq } = journal.status();
  const lastSeq = last_seq - staged;
  const next = journal.runs.findLast(({ header }) => header.firstSeq <= lastSeq + 1)?.header;
  return {
    manifest: {
      version: FORMAT_VERSION,
      journal: journal.storeId,
      issuing: journal.id,
      host: journal.host,
      lastSeq,
      skipped: next?.skipped ?? 0,
      closed: true,
      discardReason: journal.discardReason ?? null,
      dropReason: next?.dropReason ?? null,
    },
    staged,
    segments: journal.segments
      .filter(({ bytes }) => bytes > 0)
      .map(({ name, bytes, summary }) => ({ name, bytes, journal: summary?.journal })),
  };
}

/** The file is open only while it is read, so a stalled client keeps no discarded segment on flash. */
async function* readRange(flash: Flash, path: string, from: number, end: number): AsyncGenerator<Buffer> {
  for (let offset = from; offset < end; offset += CHUNK_BYTES) {
    const length = Math.min(CHUNK_BYTES, end - offset);
    // As for a local reader, a sector that cannot be read is damage, and the blocks after it stay within reach.
    yield await withFile(flash.open(path, "read"), (file) => file.read(offset, length)).catch((error) =>
      errorCode(error) === "EIO" ? Buffer.alloc(length) : Promise.reject(error as Error),
    );
  }
}

/** Nothing is sealed for this, so no token can wear the card with it. What `id` numbered up to `after` is left out. */
async function* stagedBlocks(journal: Journal, id: string | undefined, after: number): AsyncGenerator<Buffer> {
  for (const run of [...journal.staged]) {
    const { header } = run;
    const firstSeq = Math.max(header.firstSeq, header.journal === id ? after + 1 : 0);
    const records = run.read(firstSeq - 1).filter(({ seq }) => seq >= firstSeq);
    if (records.length === 0) continue;
    yield encodeBlock({ ...thinnedHeader(header, records, header.dropReason), firstSeq }, packRecords(records));
    await nextTurn();
  }
}

export function addSegmentRoutes(app: ApiApp, api: ApiContext): void {
  const { journal, world } = api.agent;
  app.get("/v1/segments", api.allow("read"), (c) => {
    parametersOfUrl(c.req.url, []);
    return c.json(describeSegments(journal));
  });
  app.get("/v1/stage", api.allow("read"), (c) => {
    const parameters = parametersOfUrl(c.req.url, ["after", "after_journal"]);
    const blocks = stagedBlocks(journal, parameters.after_journal, readCount(parameters, "after") ?? 0);
    api.takeSlot(c);
    return c.body(
      streamOf(blocks, (error) => api.report(c, error)),
      200,
      GZIP_STREAM,
    );
  });
  app.get("/v1/segments/:name", api.allow("read"), (c) => {
    const offset = readCount(parametersOfUrl(c.req.url, ["offset"]), "offset") ?? 0;
    const segment = journal.segments.find(({ name }) => name === c.req.param("name"));
    if (!segment) throw new Refusal(404, "NO_SUCH_SEGMENT", "there is no such segment now. /v1/segments lists them.");
    if (offset > segment.bytes) throw new ParameterError("offset", `is past the end. Write ${segment.bytes} or less.`);
    api.takeSlot(c);
    const bytes = streamOf(readRange(world.flash, segment.path, offset, segment.bytes), (error) =>
      api.report(c, error),
    );
    return c.body(bytes, 200, GZIP_STREAM);
  });
}
