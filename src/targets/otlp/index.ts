/** OpenTelemetry logs over HTTP. A collector's 2xx acknowledges a batch, less the records that it says were rejected. */
import { choice, flag, mapOf, orDefault, publicUrl, text } from "../../config/options.js";
import { defineTarget, TargetError, type PartlyTaken, type Target } from "../../delivery/target.js";
import { gzipBatch } from "../../platform/gzip.js";
import { isHole } from "../../record/gap.js";
import type { LogRecord } from "../../record/record.js";
import { failureOf, isSuccess, isWebPage, probeWith, strangersAnswer, type HttpAnswer } from "../net/http-answer.js";
import { createHttpClient, httpOptions } from "../net/http-client.js";
import { withDefaultPath } from "../net/options.js";
import { excerpt } from "../net/replies.js";

const PATH = "/v1/logs";

export const otlpTarget = defineTarget({
  type: "otlp",
  get options() {
    return {
      ...httpOptions,
      encoding: orDefault(choice("How requests are encoded.", ["protobuf", "json"]), "protobuf"),
      compression: orDefault(choice("How requests are compressed.", ["gzip", "none"]), "gzip"),
      resource: orDefault(mapOf(text("A resource attribute to add.")), {}),
      accept_any_2xx: orDefault(flag("Over http://, take any 2xx but a web page as an acknowledgement."), false),
    };
  },
  describe: ({ url, encoding }) => `POST OTLP ${encoding} to ${publicUrl(withDefaultPath(url, PATH))}`,
  async create(options, context) {
    const { clock, diagnose } = context;
    const { readResponse } = await import("./response.js");
    const { toExportRequest, JSON_CODEC } = await import("./model.js");
    const codec = options.encoding === "json" ? JSON_CODEC : (await import("./protobuf.js")).PROTOBUF_CODEC;
    const client = await createHttpClient({ ...options, url: withDefaultPath(options.url, PATH) }, clock);
    const headers = { "content-type": codec.contentType };
    const post = (body: Buffer, signal: AbortSignal): Promise<HttpAnswer> =>
      options.compression === "gzip"
        ? client.post(gzipBatch(body), { ...headers, "content-encoding": "gzip" }, signal)
        : client.post(body, headers, signal);
    // Under TLS no portal can answer for the upstream.
    const isLax = options.accept_any_2xx || options.url.protocol === "https:";
    let lastWarning = "";

    const send = async (records: readonly LogRecord[], signal: AbortSignal): Promise<HttpAnswer & PartlyTaken> => {
      const answer = await post(codec.encode(toExportRequest(records, options.resource, codec)), signal);
      // Of all statuses, OTLP lets only 400 speak of the data.
      if (answer.status === 422) throw new TargetError("retry", "HTTP 422");
      if (!isSuccess(answer)) throw failureOf(answer, clock.now());
      const response = readResponse(answer, codec);
      if (!response && isWebPage(answer)) throw strangersAnswer(answer, "an OTLP collector");
      if (!response && !isLax) throw strangersAnswer(answer, "an OTLP collector", ", or set accept_any_2xx: true");
      const { rejected = 0, message = "" } = response ?? {};
      const reason = excerpt(message);
      if (rejected <= 0 && reason && reason !== lastWarning) diagnose(`the collector warns: ${(lastWarning = reason)}`);
      return { ...answer, rejected, reason: reason || "no reason given" };
    };

    const write: Target["write"] = async (records, signal, acknowledge) => {
      // A partial success names no record. Gaps go apart, so that one which is rejected does not pass for a record.
      const gaps = records.filter(isHole);
      if (gaps.length > 0) {
        const { rejected, reason } = await send(gaps, signal);
        if (rejected > 0) throw new TargetError("refused", `a gap was rejected: ${reason}`);
        acknowledge(gaps);
      }
      if (gaps.length === records.length) return undefined;
      const { rejected, reason } = await send(
        gaps.length > 0 ? records.filter((record) => !isHole(record)) : records,
        signal,
      );
      return rejected > 0 ? { rejected, reason } : undefined;
    };
    return { ...client.lifecycle, write, probe: probeWith((signal) => send([], signal), write, context) };
  },
});
