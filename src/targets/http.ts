/** POSTs records in order, as gzipped NDJSON or as blocks. Only the upstream's own 2xx acknowledges a batch. */
import { choice, flag, orDefault, publicUrl } from "../config/options.js";
import { defineTarget, type Target } from "../delivery/target.js";
import { gzipBatch } from "../platform/gzip.js";
import { parseJsonObject } from "../record/from-json.js";
import { recordsToNdjsonBytes } from "../record/json.js";
import { BLOCKS_TYPE } from "../record/media-types.js";
import type { LogRecord } from "../record/record.js";
import { failureOf, isSuccess, isWebPage, probeWith, strangersAnswer, type HttpAnswer } from "./net/http-answer.js";
import { createHttpClient, httpOptions } from "./net/http-client.js";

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
    accept_html: orDefault(flag("Over http://, take a 2xx with a web page as an acknowledgement of NDJSON."), false),
  },
  describe: ({ format, url }) => `POST ${format === "blocks" ? "blocks" : "gzipped NDJSON"} to ${publicUrl(url)}`,
  async create(options, context) {
    const client = await createHttpClient(options, context.clock);
    const isForHub = options.format === "blocks";
    const format = isForHub ? await loadBlocks() : NDJSON;
    // Under TLS no portal can answer for the upstream.
    const takesPages = options.accept_html || options.url.protocol === "https:";

    const send = async (records: readonly LogRecord[], signal: AbortSignal): Promise<HttpAnswer> => {
      const answer = await client.post(await format.encode(records), format.headers, signal);
      if (!isSuccess(answer)) throw failureOf(answer, context.clock.now());
      if (isForHub && typeof parseJsonObject(answer.body.toString())?.stored !== "number")
        throw strangersAnswer(answer, "a logferry hub");
      if (!isForHub && !takesPages && isWebPage(answer))
        throw strangersAnswer(answer, "a log server", ", or set accept_html: true");
      return answer;
    };
    const write: Target["write"] = async (records, signal) => void (await send(records, signal));
    return { ...client.lifecycle, write, probe: probeWith((signal) => send([], signal), write, context) };
  },
});
