/** How an HTTP answer is to be read. It may come from a captive portal or a proxy, and not from the upstream at all. */
import type { IncomingHttpHeaders } from "node:http";
import { probeRecord } from "../../delivery/refusal-judge.js";
import { TargetError, type Failure, type Target, type TargetContext } from "../../delivery/target.js";
import { excerpt } from "./replies.js";

export interface HttpAnswer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Cut at 64 KiB. */
  body: Buffer;
}

const FAILURES: Record<number, Failure | undefined> = {
  400: "refused",
  408: "too_much",
  413: "too_large",
  422: "refused",
  429: "too_much",
  504: "too_much",
};

/** What nginx, Apache and Go say, with a 400, of a fault that lies below HTTP. */
const TLS_FAULTS: [RegExp, string][] = [
  [
    /No required SSL certificate|SSL certificate error/i,
    "it wants a client certificate that it trusts. Check tls.cert and tls.key",
  ],
  [
    /HTTP request (was sent )?to (an )?HTTPS|plain HTTP to an SSL/i,
    "that port speaks TLS. Write the url with https://",
  ],
];

const PAGE_TAG = /^<(!doctype\s+html|html|head|body|meta|title|script|frameset|iframe|form)[\s>/]/i;
const BEFORE_FIRST_TAG = /<\?xml[^>]*>?|<!--[^]*?(-->|$)/g;

export function isSuccess({ status }: HttpAnswer): boolean {
  return status >= 200 && status < 300;
}

/** By the body alone: many a server labels its `ok` as HTML, and not every portal labels its page. */
export function isWebPage({ body }: HttpAnswer): boolean {
  const text = body.toString().replace(BEFORE_FIRST_TAG, "").trim();
  return PAGE_TAG.test(text) || (!/^[{["]/.test(text) && /<html[\s>]/i.test(text));
}

/** A 2xx that is not the answer which the protocol demands. */
export function strangersAnswer(answer: HttpAnswer, upstream: string, otherMend = ""): TargetError {
  const what = isWebPage(answer) ? "a web page" : answer.body.length > 0 ? "another body" : "no body";
  return new TargetError(
    "retry",
    `HTTP ${answer.status} with ${what}, not the answer of ${upstream}: a captive portal may be in the way. ` +
      `If not, check the target's url${otherMend}`,
  );
}

function retryAfterMs(header: string | undefined, now: number): number | undefined {
  const ms = header === undefined ? NaN : /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return ms > 0 ? ms : undefined;
}

function mendFor(status: number): string {
  if (status === 401 || status === 403) return ": check the target's auth";
  if (status === 407) return ": check the user and password in the proxy's URL";
  if (status === 511) return ": a captive portal is in the way";
  if (status >= 300 && status < 400) return ": redirects are not followed, so check the target's url";
  return status === 404 || status === 405 ? ": check the target's url" : "";
}

/** How delivery is to read an answer that is no acknowledgement. A 5xx never blames a record. */
export function failureOf({ status, headers, body }: HttpAnswer, now: number): TargetError {
  const said = status === 400 ? body.toString() : "";
  const tlsFault = TLS_FAULTS.find(([pattern]) => pattern.test(said));
  if (tlsFault) return new TargetError("retry", `HTTP 400: ${tlsFault[1]}`);
  return new TargetError(
    FAILURES[status] ?? "retry",
    `HTTP ${status}${mendFor(status)}`,
    retryAfterMs(headers["retry-after"], serverTime(headers, now)),
  );
}

/** The upstream's own clock where it gives one, since ours may be wrong. */
export function serverTime(headers: IncomingHttpHeaders, now: number): number {
  return Date.parse(headers.date ?? "") || now;
}

/**
 * Tries an empty batch, which `sendEmpty` judges as any other. A refusal may be of its emptiness or of everything,
 * and only a record can tell which.
 */
export function probeWith(
  sendEmpty: (signal: AbortSignal) => Promise<HttpAnswer>,
  write: Target["write"],
  { clock, host }: TargetContext,
): NonNullable<Target["probe"]> {
  const isRefusal = (error: unknown): error is TargetError =>
    error instanceof TargetError && error.failure === "refused";
  return async (signal) => {
    try {
      return `answers an empty batch with HTTP ${(await sendEmpty(signal)).status}`;
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    const mend = "for an empty batch and for a record alike: check the target's url, and what format it takes";
    const partly = await write([probeRecord(clock.now(), host)], signal, () => {}).catch((error: unknown) => {
      throw isRefusal(error) ? new Error(`${error.message} ${mend}`) : error;
    });
    if (partly?.rejected) throw new Error(`it rejects a record: ${excerpt(partly.reason)}`);
    return "refuses an empty batch, and took one debug record";
  };
}
