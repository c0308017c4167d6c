/** POSTs records as gzipped NDJSON, in order. Only a 2xx answer acknowledges a batch. */
import { gzipSync } from "node:zlib";
import { publicUrl } from "../config/options.js";
import { recordsToNdjson } from "../record/json.js";
import { createHttpClient, failureOf, httpOptions } from "./http-client.js";
import { defineTarget } from "./target.js";

const HEADERS = { "content-type": "application/x-ndjson", "content-encoding": "gzip" };
// Large batches mean a flood, where CPU is what counts. Small ones mean a trickle, where the data plan is.
const FLOOD_BYTES = 128 * 1024;

export const httpTarget = defineTarget({
  type: "http",
  options: httpOptions,
  describe: (options) => `POST gzipped NDJSON to ${publicUrl(options.url)}`,
  async create(options, { clock }) {
    const client = await createHttpClient(options);
    return {
      async write(records, signal) {
        const text = recordsToNdjson(records);
        const answer = await client.post(
          gzipSync(text, { level: text.length >= FLOOD_BYTES ? 1 : 6 }),
          HEADERS,
          signal,
        );
        if (answer.status < 200 || answer.status > 299) throw failureOf(answer, clock.now());
      },
      close: () => client.close(),
    };
  },
});
