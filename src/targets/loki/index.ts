/**
 * Grafana Loki's push API. Only 204 acknowledges a batch. What Loki will not take at its own time goes
 * to a stream of its own at the present time, rather than being lost.
 */
import { flag, mapOf, optional, orDefault, publicUrl } from "../../config/options.js";
import { defineTarget, TargetError } from "../../delivery/target.js";
import { layoutOption } from "../../layout/structured/option.js";
import { isPlainlyUnset } from "../../platform/clock.js";
import { gzipBatch } from "../../platform/gzip.js";
import type { LogRecord } from "../../record/record.js";
import {
  createHttpClient,
  failureOf,
  headerValue,
  httpOptions,
  judgeProbe,
  serverTime,
  type HttpAnswer,
} from "../net/http-client.js";
import { withDefaultPath } from "../net/options.js";
import { excerpt } from "../net/replies.js";
import type { Restamp } from "./push.js";

const PATH = "/loki/api/v1/push";
const HEADERS = { "content-type": "application/json", "content-encoding": "gzip" };
/** Loki takes 15, and one is kept for `restamped`. */
const MAX_LABELS = 14;
/** Above its burst of 6 MB, Loki answers 429 for ever. */
const MAX_PUSH_BYTES = 4_000_000;

export const lokiTarget = defineTarget({
  type: "loki",
  get options() {
    return {
      ...httpOptions,
      tenant: optional(headerValue("The tenant, sent as X-Scope-OrgID.")),
      labels: optional(
        mapOf(layoutOption("A label's value."))
          .refine(
            (labels) => Object.keys(labels).every((name) => /^[a-zA-Z_]\w*$/.test(name)),
            "has a name that Loki does not take. Use letters, digits and underscores.",
          )
          .refine(
            (labels) => Object.keys(labels).length <= MAX_LABELS,
            `has more than ${MAX_LABELS} labels. Keep a few.`,
          ),
      ),
      layout: optional(layoutOption("The line. By default the message.")),
      structured_metadata: orDefault(flag("Send the other fields as structured metadata."), true),
    };
  },
  describe: ({ url }) => `push to Loki at ${publicUrl(withDefaultPath(url, PATH))}`,
  async create(options, { clock }) {
    const { encodePush, restampFor } = await import("./push.js");
    const { url, tenant } = options;
    const headers = { ...(tenant && { "x-scope-orgid": tenant }), ...options.headers };
    const client = await createHttpClient({ ...options, url: withDefaultPath(url, PATH), headers }, clock);
    const push = (records: readonly LogRecord[], restamp: Restamp, signal: AbortSignal): Promise<HttpAnswer> => {
      const body = Buffer.from(encodePush(records, options, restamp));
      if (body.length > MAX_PUSH_BYTES) throw new TargetError("too_large", "above Loki's burst size");
      return client.post(gzipBatch(body), HEADERS, signal);
    };
    const explain = (answer: HttpAnswer): TargetError => {
      const { status } = answer;
      if (status < 300)
        return new TargetError("retry", `HTTP ${status}, not 204: Loki blocks ingestion, or the url is not Loki's`);
      const { failure, message, retryAfterMs } = failureOf(answer, clock.now());
      const detail =
        status === 401 ? " and tenant" : status === 400 || status === 429 ? `: ${excerpt(answer.body)}` : "";
      return new TargetError(failure, message + detail, retryAfterMs);
    };

    return {
      ...client.lifecycle,
      async write(records, signal) {
        let answer = await push(records, { to: clock.now(), applies: isPlainlyUnset }, signal);
        const restamp =
          answer.status === 400 && restampFor(answer.body.toString(), serverTime(answer.headers, clock.now()));
        // The others go again unchanged, in case one had another fault. Loki drops those that it has.
        if (restamp) answer = await push(records, restamp, signal);
        if (answer.status !== 204) throw explain(answer);
      },
      async probe(signal) {
        const answer = await client.post(gzipBatch('{"streams":[]}'), HEADERS, signal);
        if (![204, 400, 422].includes(answer.status)) throw explain(answer);
        return judgeProbe(answer, clock.now());
      },
    };
  },
});
