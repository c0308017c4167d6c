/** Reaches a gateway's API directly. It follows no redirect, so the token goes only where the user said. */
import type { IncomingMessage } from "node:http";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { HEARTBEAT_MS } from "../api/protocol.js";
import { errorCode, errorMessage, UsageError } from "../platform/errors.js";
import { LinkDown, type Credentials, type Link } from "./link.js";

const SILENCE_MS = 3 * HEARTBEAT_MS;

function explain(error: unknown): string {
  const code = errorCode(error) ?? "";
  const cause = errorMessage(error).trim();
  if (code === "ECONNREFUSED") return "the connection was refused. Check that the agent runs, and its api.listen.";
  if (code === "ENOTFOUND") return "the name is not known. Check the URL.";
  if (/CERTIFICATE_REQUIRED|UNKNOWN_CA/.test(code))
    return "the gateway wants a client certificate. Give --cert and --key.";
  if (/CERT|SIGNATURE/.test(code)) return `its certificate is not trusted: ${cause}. Name its authority with --ca.`;
  if (code === "EPROTO") return "TLS failed. Check whether the URL should start with http://.";
  return code === "ECONNRESET" ? "the connection was cut." : `${cause}.`;
}

export async function openHttpLink(url: URL, { token, tls }: Credentials): Promise<Link> {
  if (url.username || url.password || url.search)
    throw new UsageError("BAD_OPTION", "--url: takes no user, password or parameters. Put a token in LOGFERRY_TOKEN.");
  if (token !== undefined && !/^[!-~]+$/.test(token))
    throw new UsageError("BAD_OPTION", "the token holds a space or a character that a header cannot. Copy it again.");
  const secure = url.protocol === "https:";
  const { Agent, request } = secure ? await import("node:https") : await import("node:http");
  const settings = secure && (await import("../config/tls-client.js")).clientTlsOptions(tls);
  const agent = new Agent({ keepAlive: true, ...settings });
  const name = `${url.origin}${url.pathname}`.replace(/\/$/, "");
  const headers = { "accept-encoding": "gzip", ...(token && { authorization: `Bearer ${token}` }) };
  const down = (error: unknown): LinkDown => new LinkDown({ name }, explain(error));

  async function* bodyOf(response: IncomingMessage): AsyncGenerator<Buffer> {
    const isPacked = response.headers["content-encoding"] === "gzip";
    const stream: Readable = isPacked ? pipeline(response, createGunzip({ chunkSize: 65_536 }), () => {}) : response;
    try {
      yield* stream as AsyncIterable<Buffer>;
    } catch (error) {
      throw down(error);
    }
  }

  return {
    name,
    request: (method, path, signal, body) =>
      new Promise((resolve, reject) => {
        const sending = request(name + path, { method, agent, headers, signal, timeout: SILENCE_MS }, (response) =>
          resolve({ status: response.statusCode!, headers: response.headers, body: bodyOf(response) }),
        );
        sending.on("timeout", () => sending.destroy(new Error(`nothing came for ${SILENCE_MS / 1000} s`)));
        sending.on("error", (error) => reject(down(error))).end(body);
      }),
    close: () => agent.destroy(),
  };
}
