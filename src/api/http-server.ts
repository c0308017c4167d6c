/** Serves the routes over HTTP or HTTPS, and keeps web pages of other sites away from them. */
import { once, setMaxListeners } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import type { SecureContextOptions } from "node:tls";
import { isDeepStrictEqual } from "node:util";
import { constants, createGzip } from "node:zlib";
import { getRequestListener, type HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { Hono } from "hono";
import { cors } from "hono/cors";
import type { Service } from "../agent/service.js";
import type { Address } from "../config/options.js";
import { readSecretFile } from "../config/secret.js";
import { atMost } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { listen } from "../platform/listen.js";
import type { World } from "../platform/world.js";
import { acceptsGzip } from "./accept-encoding.js";
import { refusalResponse } from "./app.js";
import { createAuthenticator } from "./auth.js";
import { Refusal, type ApiApp, type Caller } from "./context.js";
import { hasAuth, isLoopback, type ApiOptions } from "./options.js";
import { JOURNAL_HEADER, LAST_SEQ_HEADER } from "./protocol.js";

const MAX_CONNECTIONS = 256;
const SERVER_LIMITS = {
  maxHeaderSize: 16 * 1024,
  headersTimeout: 15_000,
  connectionsCheckingInterval: 15_000,
  requestTimeout: 600_000,
  keepAlive: true,
  keepAliveInitialDelay: 60_000,
};
/** A client that takes nothing for this long gives up its slot. */
const STALL_MS = 120_000;
const CLOSE_GRACE_MS = 10_000;

/**
 * Without auth, a page of any site could reach loopback: by a name that it points there, or by a blind request.
 * A browser also shows its client certificate for any page. Only a token is something that such a page lacks.
 */
function refuseForeignPage({ headers }: IncomingMessage, url: URL, options: ApiOptions): Refusal | undefined {
  const isOpen = !hasAuth(options);
  if (!isOpen && (!options.tls?.client_ca || /^Bearer /i.test(headers.authorization ?? ""))) return undefined;
  if (isOpen && !isLoopback(url.hostname))
    return new Refusal(403, "FOREIGN_HOST", "without auth the Host header must be localhost or a loopback address.");
  const { origin } = headers;
  // An image or a script is fetched with no Origin, and could hold every query slot. A link to the viewer is welcome.
  const isEmbedded =
    /^(cross|same)-site$/.test(headers["sec-fetch-site"] ?? "") && headers["sec-fetch-dest"] !== "document";
  return (origin === undefined ? !isEmbedded : origin === url.origin || options.cors.includes(origin))
    ? undefined
    : new Refusal(403, "FOREIGN_ORIGIN", "pages of this origin may not call the API. Add it to api.cors.");
}

/** hono's own pump chains a promise for each chunk, which a follow of many days would never let go of. */
async function sendStream(response: Response, { incoming, outgoing }: HttpBindings, world: World): Promise<void> {
  const headers = Object.fromEntries(response.headers);
  const compresses = headers["content-type"] !== "application/gzip" && acceptsGzip(incoming.headers["accept-encoding"]);
  delete headers["transfer-encoding"];
  headers.vary = headers.vary ? `${headers.vary}, Accept-Encoding` : "Accept-Encoding";
  if (compresses) headers["content-encoding"] = "gzip";
  outgoing.writeHead(response.status, headers).flushHeaders();
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of response.body! as AsyncIterable<Uint8Array>) {
      const cancel = world.clock.after(STALL_MS, () => outgoing.destroy());
      try {
        yield chunk;
      } finally {
        cancel();
      }
    }
  }
  if (!compresses) return pipeline(chunks(), outgoing);
  return pipeline(chunks(), createGzip({ level: 3, flush: constants.Z_SYNC_FLUSH }), outgoing);
}

async function createListener(app: ApiApp, options: ApiOptions, world: World): Promise<RequestListener> {
  const authenticate = await createAuthenticator(options, world.clock);
  const front = new Hono<{ Bindings: Caller }>();
  if (options.cors.length > 0) {
    const exposeHeaders = [JOURNAL_HEADER, LAST_SEQ_HEADER, "retry-after"];
    const allowHeaders = ["authorization", "content-type"];
    front.use(cors({ origin: options.cors, allowMethods: ["GET", "POST"], allowHeaders, exposeHeaders, maxAge: 600 }));
  }
  front.all("*", (c) => app.fetch(c.req.raw, c.env));

  const answer = async (request: Request, bindings: HttpBindings): Promise<Response> => {
    const { incoming, outgoing } = bindings;
    const foreign = refuseForeignPage(incoming, new URL(request.url), options);
    if (foreign) return refusalResponse(foreign);
    const done = new AbortController();
    const finish = (): void => {
      incoming.socket.off("close", finish);
      done.abort();
    };
    // A pipelined request's response is never closed by Node when its connection goes.
    setMaxListeners(0, incoming.socket);
    incoming.socket.once("close", finish);
    outgoing.once("close", finish);
    const response = await front.fetch(request, {
      authenticate: () => authenticate(incoming.headers.authorization, incoming.socket.remoteAddress ?? ""),
      done: done.signal,
      cut: () => outgoing.destroy(),
    });
    if (!response.headers.has("transfer-encoding") || !response.body) return response;
    await sendStream(response, bindings, world).catch(() => outgoing.destroy());
    return RESPONSE_ALREADY_SENT;
  };
  const listener = getRequestListener((request, bindings) => answer(request, bindings as HttpBindings), {
    overrideGlobalObjects: false,
  });
  return (incoming, outgoing) => void listener(incoming, outgoing);
}

/** A gateway runs for longer than a certificate lasts, so renewed files are taken up at the next connection. */
async function createTlsServer(tls: NonNullable<ApiOptions["tls"]>, listener: RequestListener): Promise<Server> {
  const read = (): SecureContextOptions => ({
    cert: readSecretFile(tls.cert),
    key: readSecretFile(tls.key),
    ca: tls.client_ca && readSecretFile(tls.client_ca),
  });
  let inUse = read();
  const settings = { requestCert: tls.client_ca !== undefined, handshakeTimeout: SERVER_LIMITS.headersTimeout };
  const server = (await import("node:https")).createServer({ ...SERVER_LIMITS, ...settings, ...inUse }, listener);
  return server.prependListener("connection", () => {
    try {
      const files = read();
      if (!isDeepStrictEqual(files, inUse)) server.setSecureContext(files);
      inUse = files;
    } catch {
      // Half-way through a renewal the files do not match. The old ones serve until they do.
    }
  });
}

export async function serveHttp(app: ApiApp, options: ApiOptions, where: Address, world: World): Promise<Service> {
  const listener = await createListener(app, options, world);
  const server = options.tls ? await createTlsServer(options.tls, listener) : createServer(SERVER_LIMITS, listener);
  server.maxConnections = MAX_CONNECTIONS;
  const isAdminRequest = ({ req }: ServerResponse): boolean => req.method === "POST";
  const answering = new Set<ServerResponse>();
  server.on("request", ({ socket }: IncomingMessage, outgoing: ServerResponse) => {
    const forget = (): void => {
      answering.delete(outgoing);
      socket.off("close", forget);
    };
    answering.add(outgoing.once("close", forget));
    socket.once("close", forget);
  });
  await listen(server, where);
  server.on("error", (error) => world.diagnose(`api: cannot accept a connection: ${errorMessage(error)}`));
  return {
    close() {
      server.close();
      // The reload that closes this server may be waiting to send its own answer.
      const answered = [...answering].filter(isAdminRequest).map((outgoing) => once(outgoing, "close"));
      for (const outgoing of answering) if (!isAdminRequest(outgoing)) outgoing.destroy();
      void atMost(world.clock, CLOSE_GRACE_MS, Promise.allSettled(answered)).then(() => server.closeAllConnections());
      return Promise.resolve();
    },
  };
}
