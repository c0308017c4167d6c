/** POSTs over one kept-alive connection. It follows no redirect, so credentials go only where the config says. */
import type { OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import {
  formatAddress,
  mapOf,
  optional,
  orDefault,
  refuse,
  scalar,
  section,
  text,
  url,
  type Values,
} from "../../config/options.js";
import { readSecret, secret, type Secret } from "../../config/secret.js";
import type { Target } from "../../delivery/target.js";
import type { Clock } from "../../platform/clock.js";
import { errorCode } from "../../platform/errors.js";
import { Dialer, KEEP_ALIVE_MS } from "./dialer.js";
import type { HttpAnswer } from "./http-answer.js";
import { basicAuthorization, connectionOptions, loginOf, webAddressOf } from "./options.js";
import { findProxy, proxyHeaders } from "./proxy.js";

const HEADER_TEXT = /^[\t -~]*$/;
const NOT_HEADER_TEXT = "holds a line break or another character that a header cannot. Remove it";

export function headerValue(description: string): ReturnType<typeof secret> {
  const inPlace = scalar(description, (value) =>
    HEADER_TEXT.test(value.trim()) ? value.trim() : refuse(`${NOT_HEADER_TEXT}.`),
  );
  return secret(description, inPlace);
}

export const httpOptions = {
  url: url("Where to POST.", ["https", "http"]),
  headers: orDefault(mapOf(headerValue("A header to add to each request.")), {}).refine(
    (headers) => Object.keys(headers).every((name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name)),
    "has a name that is no header name. Use letters, digits and dashes.",
  ),
  auth: section({
    bearer: optional(headerValue("A bearer token.")),
    username: optional(text("The user, for basic authentication.")),
    password: optional(secret("That user's password.")),
  }).refine((auth) => !(auth.bearer && auth.username), "has both bearer and username. Keep one."),
  ...connectionOptions,
};

type HttpOptions = Values<typeof httpOptions>;

export interface HttpClient {
  post(body: Buffer, headers: OutgoingHttpHeaders, signal: AbortSignal): Promise<HttpAnswer>;
  /** The parts of a target that follow from its client. */
  lifecycle: Required<Pick<Target, "storesElsewhere" | "wireBytes" | "rest" | "close">>;
}

const MAX_ANSWER_BYTES = 64 * 1024;

function readHeader(source: Secret): string {
  if (typeof source === "string") return source;
  const value = readSecret(source).trim();
  return HEADER_TEXT.test(value) ? value : refuse(`${source.file} ${NOT_HEADER_TEXT}`);
}

function configuredHeaders({ url, auth, headers }: HttpOptions): OutgoingHttpHeaders {
  const { username, password } = loginOf(url, auth);
  const all: OutgoingHttpHeaders = { host: url.host, "user-agent": "logferry" };
  if (auth.bearer) all.authorization = `Bearer ${readHeader(auth.bearer)}`;
  else if (username ?? password) all.authorization = basicAuthorization(username ?? "", password);
  for (const [name, value] of Object.entries(headers)) all[name] = readHeader(value);
  return all;
}

export async function createHttpClient(options: HttpOptions, clock: Clock): Promise<HttpClient> {
  const { Agent, request } = await import("node:http");
  const { url } = options;
  const peer = webAddressOf(url);
  const secure = url.protocol === "https:";
  const dialer = new Dialer(options, clock);
  const agent = new Agent({ keepAlive: true, keepAliveMsecs: KEEP_ALIVE_MS });
  let dial: () => Promise<Socket>;
  Object.assign(agent, {
    createConnection: (_: unknown, done: (error: unknown, socket?: Socket) => void) =>
      void dial().then((socket) => done(null, socket), done),
  });

  const post: HttpClient["post"] = (body, ownHeaders, signal) =>
    new Promise((resolve, reject) => {
      // Proxies take plain HTTP as it is, and often allow tunnels to port 443 only.
      const proxy = secure ? undefined : findProxy(options.proxy, peer, true, process.env);
      dial = () => (secure ? dialer.connect(peer, true, signal) : dialer.connectTo(proxy ?? peer, signal));
      const path = `${proxy ? url.origin : ""}${url.pathname}${url.search}`;
      const headers = {
        ...ownHeaders,
        ...configuredHeaders(options),
        ...(proxy && proxyHeaders(proxy)),
        "content-length": body.length,
      };
      dialer.countExchange();
      const abort = (): void => dialer.abortAll();
      signal.addEventListener("abort", abort);
      const sending = request({ ...peer, path, method: "POST", agent, signal, headers }, (response) => {
        let answer = Buffer.alloc(0);
        response.on("data", (chunk: Buffer) => {
          answer = Buffer.concat([answer, chunk]).subarray(0, MAX_ANSWER_BYTES);
          if (answer.length === MAX_ANSWER_BYTES) response.destroy();
        });
        response.on("error", () => {});
        response.on("close", () => {
          const status = response.statusCode!;
          signal.removeEventListener("abort", abort);
          // An answer that came early leaves the rest of the body to fill the link for nothing.
          if (!sending.writableFinished) sending.destroy();
          // What is missing of a success may be the part that takes it back.
          if (status < 300 && !response.complete && answer.length < MAX_ANSWER_BYTES)
            reject(new Error(`${formatAddress(peer)}: its answer was cut short`));
          else resolve({ status, headers: response.headers, body: answer });
        });
      });
      sending.on("error", (error) => {
        signal.removeEventListener("abort", abort);
        // An upstream may close an idle connection just as it is used again. That is no outage.
        if (sending.reusedSocket && errorCode(error) === "ECONNRESET" && !signal.aborted)
          return resolve(post(body, ownHeaders, signal));
        reject(dialer.explain(error, peer));
      });
      sending.end(body);
    });
  const close = (): void => dialer.dropAll();
  return { post, lifecycle: { storesElsewhere: true, wireBytes: () => dialer.wireBytes, rest: close, close } };
}
