/** POSTs over one kept-alive connection. It follows no redirect, so credentials go only where the config says. */
import { readFileSync } from "node:fs";
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import {
  flag,
  mapOf,
  optional,
  orDefault,
  path,
  refuse,
  scalar,
  section,
  text,
  url,
  type Values,
} from "../config/options.js";
import { errorCode } from "../platform/errors.js";
import { TargetError } from "./target.js";

const headerValue = (description: string): ReturnType<typeof text> =>
  scalar(description, (value) =>
    /^[\t -~]*$/.test(value.trim())
      ? value.trim()
      : refuse("holds a line break or another character that a header cannot. Remove it."),
  );

export const httpOptions = {
  url: url("Where to POST.", ["https", "http"]),
  headers: orDefault(mapOf(headerValue("A header to add to each request.")), {}).refine(
    (headers) => Object.keys(headers).every((name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name)),
    "has a name that is no header name. Use letters, digits and dashes.",
  ),
  auth: section({
    bearer: optional(headerValue("A bearer token.")),
    username: optional(text("The user, for basic authentication.")),
    password: optional(text("That user's password.")),
  }).refine((auth) => !(auth.bearer && auth.username), "has both bearer and username. Keep one."),
  tls: section({
    ca: optional(path("A PEM file of the authorities to trust, in place of the usual ones.")),
    verify: orDefault(flag("Check the upstream's certificate."), true),
  }),
};

export interface HttpAnswer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Cut at 64 KiB. */
  body: Buffer;
}

export interface HttpClient {
  post(body: Buffer, headers: OutgoingHttpHeaders, signal: AbortSignal): Promise<HttpAnswer>;
  close(): void;
}

const MAX_ANSWER_BYTES = 64 * 1024;

function authorization({ bearer, username, password = "" }: Values<typeof httpOptions>["auth"]): OutgoingHttpHeaders {
  if (bearer) return { authorization: `Bearer ${bearer}` };
  return username ? { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}` } : {};
}

export async function createHttpClient(options: Values<typeof httpOptions>): Promise<HttpClient> {
  const { Agent, request } = options.url.protocol === "https:" ? await import("node:https") : await import("node:http");
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const fixedHeaders = { "user-agent": "logferry", ...authorization(options.auth), ...options.headers };
  const post: HttpClient["post"] = (body, headers, signal) =>
    new Promise((resolve, reject) => {
      const tls = { ca: options.tls.ca && readFileSync(options.tls.ca), rejectUnauthorized: options.tls.verify };
      const allHeaders = { ...headers, ...fixedHeaders, "content-length": body.length };
      const sending = request(
        options.url,
        { method: "POST", agent, signal, headers: allHeaders, ...tls },
        (response) => {
          let answer = Buffer.alloc(0);
          const done = (): void => resolve({ status: response.statusCode!, headers: response.headers, body: answer });
          response.on("data", (chunk: Buffer) => {
            answer = Buffer.concat([answer, chunk]).subarray(0, MAX_ANSWER_BYTES);
            if (answer.length === MAX_ANSWER_BYTES) response.destroy();
          });
          response.on("error", done).on("close", done);
        },
      );
      // An upstream may close an idle connection just as it is used again. That is no outage.
      sending.on("error", (error) =>
        sending.reusedSocket && errorCode(error) === "ECONNRESET"
          ? resolve(post(body, headers, signal))
          : reject(error),
      );
      sending.end(body);
    });
  return { post, close: () => agent.destroy() };
}

function retryAfterMs(header: string | undefined, now: number): number | undefined {
  const ms = header === undefined ? NaN : /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return ms > 0 ? ms : undefined;
}

/** How delivery is to read an answer that is no acknowledgement. */
export function failureOf({ status, headers }: HttpAnswer, now: number): TargetError {
  if (status === 413) return new TargetError("too_large", "HTTP 413");
  if (status === 400 || status === 422) return new TargetError("refused", `HTTP ${status}`);
  const mend =
    status === 401 || status === 403
      ? ": check the target's auth"
      : status === 404 || (status >= 300 && status < 400)
        ? ": check the target's url"
        : "";
  // A date is measured against the upstream's own clock where it gives one, since ours may be wrong.
  return new TargetError(
    "retry",
    `HTTP ${status}${mend}`,
    retryAfterMs(headers["retry-after"], Date.parse(headers.date ?? "") || now),
  );
}
