/** OpenTelemetry logs over HTTP. A 200 acknowledges a batch, less the records that it says were rejected. */
import { choice, mapOf, orDefault, publicUrl, text } from "../../config/options.js";
import { defineTarget, TargetError } from "../../delivery/target.js";
import { gzipBatch } from "../../platform/gzip.js";
import { createHttpClient, failureOf, httpOptions, judgeProbe, type HttpAnswer } from "../net/http-client.js";
import { withDefaultPath } from "../net/options.js";
import { excerpt } from "../net/replies.js";

const PATH = "/v1/logs";
/** OTLP lets only these be sent again. The 4xx among them blame the setup, not the records. */
const RETRIED = [401, 403, 404, 405, 407, 408, 415, 429, 502, 503, 504];

export const otlpTarget = defineTarget({
  type: "otlp",
  get options() {
    return {
      ...httpOptions,
      encoding: orDefault(choice("How requests are encoded.", ["protobuf", "json"]), "protobuf"),
      compression: orDefault(choice("How requests are compressed.", ["gzip", "none"]), "gzip"),
      resource: orDefault(mapOf(text("A resource attribute to add.")), {}),
    };
  },
  describe: ({ url, encoding }) => `POST OTLP ${encoding} to ${publicUrl(withDefaultPath(url, PATH))}`,
  async create(options, { clock, diagnose }) {
    const { toExportRequest, JSON_CODEC } = await import("./model.js");
    const codec = options.encoding === "json" ? JSON_CODEC : (await import("./protobuf.js")).PROTOBUF_CODEC;
    const client = await createHttpClient({ ...options, url: withDefaultPath(options.url, PATH) }, clock);
    const headers = { "content-type": codec.contentType };
    const post = (body: Buffer, signal: AbortSignal): Promise<HttpAnswer> =>
      options.compression === "gzip"
        ? client.post(gzipBatch(body), { ...headers, "content-encoding": "gzip" }, signal)
        : client.post(body, headers, signal);
    let lastWarning = "";

    return {
      ...client.lifecycle,
      async write(records, signal) {
        const answer = await post(codec.encode(toExportRequest(records, options.resource, codec)), signal);
        const { status } = answer;
        if (status >= 400 && status !== 413 && !RETRIED.includes(status))
          throw new TargetError("refused", `HTTP ${status}`);
        if (status < 200 || status > 299) throw failureOf(answer, clock.now());
        const { rejected, message } = codec.readPartialSuccess(answer.body);
        const reason = excerpt(message);
        if (rejected > 0) return { rejected, reason: reason || "no reason given" };
        if (reason && reason !== lastWarning) diagnose(`the collector warns: ${(lastWarning = reason)}`);
        return undefined;
      },
      probe: async (signal) => judgeProbe(await post(codec.encode({ resourceLogs: [] }), signal), clock.now()),
    };
  },
});
