/** The viewer's files, which are open to all and hold nothing of the gateway, and the histogram that it draws. */
import { gunzipSync } from "node:zlib";
import type { Context } from "hono";
import type { Query } from "../journal/query.js";
import { DAY_MS, isPlainlyUnset } from "../platform/clock.js";
import { Histogram, MARKS, type HistogramAnswer } from "../query/histogram.js";
import { readParameter, type Parameters } from "../query/parameters.js";
import { select } from "../query/select.js";
import type { LogRecord } from "../record/record.js";
import { compileWildcard } from "../record/wildcard.js";
import { acceptsGzip } from "./accept-encoding.js";
import type { ApiApp, ApiContext, ApiEnv } from "./context.js";

const FILE_BY_PATH = {
  "/": "index.html",
  "/viewer.js": "viewer.js",
  "/viewer.css": "viewer.css",
  "/favicon.svg": "favicon.svg",
};

/** With no trusted type allowed, the browser itself refuses to turn any string into markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

const DEFAULT_BUCKETS = 120;
const MAX_BUCKETS = 1000;

async function serveFile(c: Context, name: string): Promise<Response> {
  const { VIEWER_FILES } = await import("../generated/viewer-files.js");
  const { type, hash, gzipBase64 } = VIEWER_FILES[name]!;
  const headers = {
    "Content-Type": type,
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
    ETag: `W/"${hash}"`,
    Vary: "Accept-Encoding",
  };
  if (c.req.header("If-None-Match")?.includes(hash)) return c.body(null, 304, headers);
  const gzipped = Buffer.from(gzipBase64, "base64");
  return acceptsGzip(c.req.header("Accept-Encoding"))
    ? c.body(new Uint8Array(gzipped), 200, { ...headers, "Content-Encoding": "gzip" })
    : c.body(new Uint8Array(gunzipSync(gzipped)), 200, headers);
}

function readBuckets(parameters: Parameters): number {
  const parse = (text: string): number | undefined =>
    /^\d+$/.test(text) && Number(text) >= 2 && Number(text) <= MAX_BUCKETS ? Number(text) : undefined;
  return readParameter(parameters, "buckets", parse, `Write a number from 2 to ${MAX_BUCKETS}.`) ?? DEFAULT_BUCKETS;
}

async function answerHistogram(
  c: Context<ApiEnv>,
  { agent: { journal, world } }: ApiContext,
  batches: AsyncIterable<LogRecord[]>,
  query: Query,
): Promise<HistogramAnswer> {
  const histogram = new Histogram(readBuckets(c.req.query()));
  const { since, until, after } = query;
  const now = world.clock.now();
  const { lastSeq } = journal;
  // One record from 1970 or 2099 would squeeze all the others into one bar, unless that is the range asked for.
  const isMisdated = (time: number): boolean =>
    until === undefined && (isPlainlyUnset(time) !== isPlainlyUnset(now) || time > now + DAY_MS);
  if (since !== undefined && until !== undefined && since <= until) {
    histogram.cover(since);
    histogram.cover(until);
  }
  let matched = 0;
  let misdated = 0;
  for await (const records of batches) {
    for (const { seq, time, level } of records) {
      if (seq > lastSeq) break;
      matched++;
      if (isMisdated(time)) misdated++;
      else histogram.count(time, level);
    }
  }
  if (until === undefined) histogram.cover(now);

  // Marks explain what a filter shows, so only the source narrows them; and a gap may have swallowed any source.
  const isOfSource = compileWildcard(c.req.query("source") || "*");
  const range = { since: since ?? (after ? undefined : histogram.span?.start), until, after, before: lastSeq + 1 };
  for (const event of histogram.span ? MARKS : []) {
    const tests = event === "gap" ? [] : [({ source }: LogRecord) => isOfSource(source)];
    for await (const records of select(journal, { ...range, event, tests }, { follow: false, signal: c.env.done })) {
      for (const { time } of records) if (!isMisdated(time)) histogram.count(time, event);
    }
  }
  const { span, widthMs, buckets } = histogram;
  return {
    start_ms: span?.start ?? null,
    end_ms: span?.end ?? null,
    width_ms: widthMs,
    now_ms: now,
    since_ms: since ?? null,
    matched,
    misdated,
    last_seq: lastSeq,
    buckets,
  };
}

export function addViewerRoutes(app: ApiApp, api: ApiContext): void {
  for (const [path, name] of Object.entries(FILE_BY_PATH)) app.get(path, (c) => serveFile(c, name));
  app.get("/v1/histogram", api.allow("read"), async (c) =>
    c.json(await api.query(c, ["buckets", "n", "after"], (batches, query) => answerHistogram(c, api, batches, query))),
  );
}
