/** An issuer's published keys. Node's `fetch` knows nothing of the system's authorities, so HTTPS goes another way. */
import type { IncomingMessage } from "node:http";
import { get } from "node:https";
import { createRemoteJWKSet as createWithFetch, customFetch, type FetchImplementation } from "jose";
import { clientTlsOptions } from "../config/tls-client.js";

const MAX_KEYS_BYTES = 1024 * 1024;

const fetchKeys: FetchImplementation = async (url, { headers, signal }) => {
  const options = { ...clientTlsOptions(), headers: Object.fromEntries(headers), signal, agent: false };
  const answer = await new Promise<IncomingMessage>((resolve, reject) =>
    get(url, options, resolve).on("error", reject),
  );
  let body = Buffer.alloc(0);
  for await (const chunk of answer as AsyncIterable<Buffer>) {
    body = Buffer.concat([body, chunk]);
    if (body.length > MAX_KEYS_BYTES) throw new Error("the answer is too large for a set of keys");
  }
  if (answer.statusCode !== 200) throw new Error(`HTTP ${answer.statusCode}`);
  return new Response(body);
};

export function createRemoteJWKSet(url: URL): ReturnType<typeof createWithFetch> {
  return createWithFetch(url, url.protocol === "https:" ? { [customFetch]: fetchKeys } : {});
}
