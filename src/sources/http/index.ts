/**
 * Takes what the http target sends, so that a second logferry is an upstream. Records keep their own
 * time, host and source. It answers 2xx only once the batch is sealed, and 503 while it cannot seal.
 */
import type { IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { formatAddress, optional, orDefault, size } from "../../config/options.js";
import { readSecret, secret } from "../../config/secret.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { listen } from "../../platform/listen.js";
import { isSameSecret } from "../../platform/same-secret.js";
import { parseExactJsonObject } from "../../record/exact-json.js";
import { draftFromJson, MAX_JSON_DEPTH } from "../../record/from-json.js";
import { BLOCKS_TYPE } from "../../record/media-types.js";
import { textLength, type Draft } from "../../record/record.js";
import { ConnectionLimit, connectionOptions } from "../connections.js";
import { listenOptions, preflightTcp } from "../listening.js";
import { defineSource } from "../source.js";
import { isFromForeignPage } from "./origin.js";
import { openRelay } from "./relay.js";

/** All the bodies that are being read may together take this many times `max_body`. */
const BODIES_AT_ONCE = 4;
const MAX_RECORDS = 100_000;
const REQUEST_TIMEOUT_MS = 300_000;

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

async function unzip(body: Buffer, encoding: string | undefined, maxBytes: number): Promise<Buffer> {
  if (encoding === undefined || encoding === "identity") return body;
  if (encoding.toLowerCase() !== "gzip")
    throw new Refusal(415, "send the body as it is, or with Content-Encoding: gzip");
  return promisify(gunzip)(body, { maxOutputLength: maxBytes }).catch((error) => {
    if (errorCode(error) === "ERR_BUFFER_TOO_LARGE")
      throw new Refusal(413, `the body unpacks to more than max_body (${maxBytes} bytes): send smaller batches`);
    throw new Refusal(400, `the body is not gzip: ${errorMessage(error)}`);
  });
}

function parseBody(body: Buffer): Draft[] {
  const lines = body.toString().split("\n", MAX_RECORDS + 2);
  if (lines.length > MAX_RECORDS + 1) throw new Refusal(413, `more than ${MAX_RECORDS} lines: send smaller batches`);
  return lines.flatMap((line, index) => {
    if (line.trim() === "") return [];
    const json = parseExactJsonObject(line);
    const draft = json && draftFromJson(json);
    if (draft) return draft;
    throw new Refusal(
      400,
      `line ${index + 1} is not a record: send one JSON object a line, with a "message", nested at most ${MAX_JSON_DEPTH} deep`,
    );
  });
}

async function parseBlocks(body: Buffer, maxBytes: number): Promise<Draft[]> {
  const { decodeWireBlock } = await import("../../journal/wire-block.js");
  return decodeWireBlock(body, maxBytes, MAX_RECORDS).catch((error) => {
    if (error instanceof RangeError)
      throw new Refusal(413, `the block is beyond max_body (${maxBytes} bytes): send smaller batches`);
    throw new Refusal(400, `the body is not a block: ${errorMessage(error)}`);
  });
}

export const httpSource = defineSource({
  type: "http",
  options: {
    ...listenOptions,
    token: optional(secret("Take only requests that carry this bearer token.")),
    max_body: orDefault(size("The largest request, before and after unpacking.", "1KB", "32MB"), "8MB"),
    ...connectionOptions,
  },
  describe: (options) => `take batches from other agents on http://${formatAddress(options.listen)}`,
  preflight: preflightTcp,
  async start(options, context) {
    const { createServer } = await import("node:http");
    const relay = await openRelay(context);
    const limit = new ConnectionLimit(options.max_connections, context);
    let heldBytes = 0;
    // One body is unpacked at a time: many small requests can each unpack to the limit.
    let unpacking: Promise<unknown> = Promise.resolve();

    const receive = async (request: IncomingMessage, hold: (bytes: number) => void): Promise<number> => {
      if (isFromForeignPage(request.headers, options.token !== undefined))
        throw new Refusal(403, "web pages may not send records here: send them without an Origin header");
      if (request.method !== "POST") throw new Refusal(405, "POST records as NDJSON");
      if (options.token && !isSameSecret(request.headers.authorization ?? "", `Bearer ${readSecret(options.token)}`))
        throw new Refusal(401, "send the source's token as Authorization: Bearer");
      const chunks: Buffer[] = [];
      let length = 0;
      for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        if ((length += chunk.length) > options.max_body)
          throw new Refusal(413, `the body is larger than max_body (${options.max_body} bytes): send smaller batches`);
        hold(chunk.length);
        chunks.push(chunk);
      }
      const unpacked = unpacking.then(async () => {
        const body = await unzip(Buffer.concat(chunks), request.headers["content-encoding"], options.max_body);
        if (request.headers["content-type"] !== BLOCKS_TYPE) {
          hold(body.length);
          return parseBody(body);
        }
        const drafts = await parseBlocks(body, options.max_body);
        hold(
          Math.min(
            options.max_body,
            drafts.reduce((sum, draft) => sum + textLength(draft), 0),
          ),
        );
        return drafts;
      });
      unpacking = unpacked.catch(() => {});
      const drafts = await unpacked;
      const huge = drafts.findIndex((draft) => !context.canStore(draft));
      if (huge < 0) return relay.take(drafts);
      throw new Refusal(413, `record ${huge + 1} is too large for this store: shorten it, or raise store.max_size`);
    };

    const server = createServer(
      { requestTimeout: REQUEST_TIMEOUT_MS, keepAliveTimeout: 75_000 },
      (request, response) => {
        limit.used(request.socket);
        let ownBytes = 0;
        const hold = (bytes: number): void => {
          ownBytes += bytes;
          if ((heldBytes += bytes) > BODIES_AT_ONCE * options.max_body)
            throw new Refusal(503, "too many requests at once: try again");
        };
        const answer = (status: number, body: object): void => {
          heldBytes -= ownBytes;
          // The rest of a refused body is read and thrown away, or the sender would see a reset and not the answer.
          request.resume();
          response.writeHead(status, { "content-type": "application/json" }).end(`${JSON.stringify(body)}\n`);
        };
        receive(request, hold).then(
          (stored) => answer(200, { stored }),
          (error) => {
            const status = error instanceof Refusal ? error.status : 503;
            // Where the token's file is, is for the operator to know and not for a stranger.
            const isPrivate = errorCode(error)?.startsWith("SECRET_");
            if (status !== 405) context.setState("listening", `answered ${status}: ${errorMessage(error)}`);
            answer(status, { error: isPrivate ? "cannot check the token" : errorMessage(error) });
          },
        );
      },
    );
    server.on("connection", (socket) => limit.add(socket));
    await listen(server, options.listen);
    server.on("error", (error) => context.setState("listening", `cannot accept a connection: ${errorMessage(error)}`));
    context.setState("listening");
    return {
      async close() {
        limit.closeAll();
        server.closeAllConnections();
        await new Promise((resolve) => server.close(resolve));
        relay.close();
      },
    };
  },
});
