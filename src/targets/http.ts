/** POSTs records in order, as gzipped NDJSON or as blocks. Only a 2xx answer acknowledges a batch. */
import { choice, orDefault, publicUrl } from "../config/options.js";
import { defineTarget } from "../delivery/target.js";
import { gzipBatch } from "../platform/gzip.js";
import { recordsToNdjsonBytes } from "../record/json.js";
import { BLOCKS_TYPE } from "../record/media-types.js";
import type { LogRecord } from "../record/record.js";
import { createHttpClient, failureOf, httpOptions, judgeProbe } from "./net/http-client.js";

interface Format {
  headers: Record<string, string>;
  encode(records: readonly LogRecord[]): Buffer | Promise<Buffer>;
}

const NDJSON: Format = {
  headers: { "content-type": "application/x-ndjson", "content-encoding": "gzip" },
  encode: (records) => gzipBatch(recordsToNdjsonBytes(records)),
};

async function loadBlocks(): Promise<Format> {
  const { encodeWireBlock } = await import("../journal/wire-block.js");
  return { headers: { "content-type": BLOCKS_TYPE }, encode: encodeWireBlock };
}

export const httpTarget = defineTarget({
  type: "http",
  options: {
    ...httpOptions,
    format: orDefault(choice("blocks is smaller, and only another logferry reads it.", ["ndjson", "blocks"]), "ndjson"),
  },
  describe: ({ format, url }) => `POST ${format === "blocks" ? "blocks" : "gzipped NDJSON"} to ${publicUrl(url)}`,
  async create(options, { clock }) {
    const client = await createHttpClient(options, clock);
    const format = options.format === "blocks" ? await loadBlocks() : NDJSON;
    return {
      ...client.lifecycle,
      async write(records, signal) {
        const answer = await client.post(await format.encode(records), format.headers, signal);
        if (answer.status < 200 || answer.status > 299) throw failureOf(answer, clock.now());
      },
      probe: async (signal) =>
        judgeProbe(await client.post(await format.encode([]), format.headers, signal), clock.now()),
    };
  },
});
