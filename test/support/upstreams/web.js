/** Loopback stand-ins for an OpenTelemetry collector and for Loki. */
import http from "node:http";
import https from "node:https";
import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { freePort } from "../network.js";
import { switchable } from "./wire.js";

export const mutualTls = ({ ca, server }) => ({ key: server.key, cert: server.cert, ca: ca.cert, requestCert: true });

/** `handle(body, request)` gives the status, the body and the headers of the answer, or nothing to hang up. */
export async function createWebServer(t, certificates, handle) {
  const web = { port: await freePort(), requests: [] };
  const server = (certificates ? https : http).createServer(
    certificates ? mutualTls(certificates) : {},
    async (request, response) => {
      const chunks = await request.toArray().catch(() => undefined);
      if (!chunks) return;
      const body =
        request.headers["content-encoding"] === "gzip" ? gunzipSync(Buffer.concat(chunks)) : Buffer.concat(chunks);
      const [status, answer, headers] = handle(body, request) ?? [];
      if (!status) return request.socket.destroy();
      web.requests.push({ status, url: request.url, headers: request.headers });
      response.writeHead(status, headers).end(answer);
    },
  );
  return Object.assign(web, switchable(t, server, web.port));
}

/** Reads both encodings with the definitions that OpenTelemetry publishes. `answer(logs)` can give a status or a response. */
export async function createCollector(t, { certificates, answer = () => ({}) } = {}) {
  const { ExportLogsServiceRequest: Request, ExportLogsServiceResponse: Response } = createRequire(import.meta.url)(
    "@opentelemetry/otlp-transformer/build/src/generated/root.js",
  ).opentelemetry.proto.collector.logs.v1;
  const logs = [];
  const hexToBytes = (key, value) => (key === "traceId" || key === "spanId" ? Buffer.from(value, "hex") : value);
  const collector = await createWebServer(t, certificates, (body, { url, headers }) => {
    const isJson = headers["content-type"] === "application/json";
    if (url !== "/v1/logs") return [404];
    if (!isJson && headers["content-type"] !== "application/x-protobuf") return [415];
    const request = isJson ? Request.fromObject(JSON.parse(body, hexToBytes)) : Request.decode(body);
    const arrived = (Request.toObject(request, { longs: String, bytes: String }).resourceLogs ?? []).flatMap(
      ({ resource, scopeLogs }) =>
        scopeLogs.flatMap(({ scope, logRecords }) => logRecords.map((log) => ({ ...log, resource, scope }))),
    );
    const answered = answer(arrived);
    if (typeof answered === "number") return [answered];
    logs.push(...arrived.filter((log) => !answered.rejects?.(log)));
    const { partialSuccess } = answered;
    return [
      200,
      isJson ? JSON.stringify({ partialSuccess }) : Response.encode(Response.fromObject({ partialSuccess })).finish(),
      { "content-type": headers["content-type"] },
    ];
  });
  return Object.assign(collector, { logs, texts: () => logs.map((log) => log.body.stringValue) });
}

const HOUR_MS = 3_600_000;
const stamp = (ms) => new Date(ms).toISOString().replace(/\.\d+/, "");

const msOf = ([nanoseconds]) => Number(BigInt(nanoseconds) / 1_000_000n);

/** What the distributor drops before the ingester sees a stream. */
function faultOfEntry([nanoseconds, line, metadata = {}], maxLineBytes) {
  if (typeof nanoseconds !== "string" || !/^\d+$/.test(nanoseconds) || typeof line !== "string")
    return "malformed entry";
  const pairs = Object.entries(metadata);
  if (pairs.some(([, value]) => typeof value !== "string")) return "structured metadata must be strings";
  if (pairs.length > 128 || Buffer.byteLength(pairs.flat().join("")) > 64_000) return "structured metadata too large";
  if (Buffer.byteLength(line) > maxLineBytes) return `max entry size '${maxLineBytes}' bytes exceeded`;
  const ms = msOf([nanoseconds]);
  const weekAgo = Date.now() - 168 * HOUR_MS;
  if (ms < weekAgo)
    return `entry has timestamp too old: ${stamp(ms)}, oldest acceptable timestamp is: ${stamp(weekAgo)}`;
  if (ms > Date.now() + HOUR_MS / 6) return `entry has timestamp too new: ${stamp(ms)}`;
  return undefined;
}

/**
 * Keeps Loki's default limits and its habits. It stores the valid entries of a push that it answers with 400. It tells
 * only of the last stream's ingester error, and that in place of the distributor's. It drops an exact repeat, unless
 * that is too far behind. `maxStreams` limits streams, and `losesAnswer()` hangs up after storing.
 */
export async function createLoki(t, { certificates, maxLineBytes = 256_000 } = {}) {
  const entries = new Map();
  const newest = new Map();
  const ingest = (tenant, labels, values) => {
    const stream = JSON.stringify([tenant, Object.entries(labels).sort()]);
    if (!newest.has(stream) && newest.size >= loki.maxStreams) return [429, "Maximum active stream limit exceeded"];
    const ignored = values.flatMap((value) => {
      const [nanoseconds, line, metadata] = value;
      const cutoff = (newest.get(stream) ?? 0) - HOUR_MS;
      if (msOf(value) < cutoff)
        return `entry ignored, reason: 'entry too far behind, oldest acceptable timestamp is: ${stamp(cutoff)}',`;
      newest.set(stream, Math.max(newest.get(stream) ?? 0, msOf(value)));
      entries.set(stream + nanoseconds + line, { tenant, labels, nanoseconds, line, metadata });
      return [];
    });
    const total = `user '${tenant}', total ignored: ${ignored.length} out of ${values.length} for stream: ${stream}`;
    return ignored.length > 0 ? [400, [...ignored.slice(0, 10), total].join("\n")] : undefined;
  };
  const loki = await createWebServer(t, certificates, (body, { url, headers }) => {
    if (url !== "/loki/api/v1/push") return [404];
    const tenant = headers["x-scope-orgid"];
    if (!tenant) return [401, "no org id"];
    if (loki.isBlocked) return [260, "ingestion blocked"];
    if (headers["content-type"] !== "application/json") return [400, "not snappy"];
    if (body.length > 6e6) return [429, "ingestion rate limit exceeded"];
    const { streams } = JSON.parse(body);
    if (streams.length === 0) return [422, "at least one valid stream is required"];
    const faults = [];
    let lastError;
    for (const { stream: labels, values } of streams) {
      const pairs = Object.entries(labels);
      const isValid = ([name, value]) => /^[a-zA-Z_]\w*$/.test(name) && value.length <= 2048;
      const hasBadLabels = pairs.length === 0 || pairs.length > 15 || !pairs.every(isValid);
      const found = values.map((value) => (hasBadLabels ? "invalid labels" : faultOfEntry(value, maxLineBytes)));
      faults.push(...found.filter(Boolean));
      const valid = values.filter((_, index) => !found[index]);
      if (valid.length > 0) lastError = ingest(tenant, labels, valid);
    }
    if (loki.losesAnswer?.()) return undefined;
    return lastError ?? (faults.length > 0 ? [400, faults.slice(0, 10).join("\n")] : [204]);
  });
  return Object.assign(loki, {
    entries: () => [...entries.values()],
    texts: () => loki.entries().map(({ line }) => line),
  });
}
