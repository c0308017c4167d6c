/** A client of the Fluent Forward protocol: packed chunks, each confirmed by its id, after an optional handshake. */
import { createHash, randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import { Packr } from "msgpackr";
import { formatAddress } from "../../config/options.js";
import { readSecret } from "../../config/secret.js";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { atMost } from "../../platform/clock.js";
import { gzipBatch } from "../../platform/gzip.js";
import { isObject } from "../../record/from-json.js";
import type { LogRecord } from "../../record/record.js";
import { Dialer } from "../net/dialer.js";
import { groupBy, timeWithin32Bits, wellFormed } from "../net/fields.js";
import { Link } from "../net/link.js";
import { excerpt, HungUp, Replies } from "../net/replies.js";
import type { ForwardOptions } from "./options.js";
import { bytesOf, parseFluentReply, textOf, type FluentReply } from "./replies.js";

interface FluentSession {
  socket: Socket;
  replies: Replies<FluentReply>;
  keepsAlive: boolean;
}

const HELO_WAIT_MS = 10_000;
const PROBE_WAIT_MS = 500;

const packr = new Packr({ useRecords: false, variableMapSize: true, largeBigIntToString: true });

/** Leaves out what is absent, and keeps large whole numbers whole: msgpackr would write them as floats. */
function plain(value: unknown): unknown {
  if (typeof value === "string") return wellFormed(value);
  if (Number.isSafeInteger(value) && Math.abs(value as number) >= 2 ** 31) return BigInt(value as number);
  if (Array.isArray(value)) return value.map((item) => plain(item ?? null));
  if (!isObject(value)) return value;
  // In a Map no key means anything to msgpackr. Fluent's server for Node hangs up on the key `__proto__`.
  const keyOf = (key: string): string => (key === "__proto__" ? "__proto_" : wellFormed(key));
  return new Map(
    Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [[keyOf(key), plain(item)]])),
  );
}

function encodeEntry(record: LogRecord): Buffer {
  const { host, journal, seq, source, level, logger, message, properties, template, exception, boot, event, origin } =
    record;
  const fields = {
    host,
    journal,
    seq,
    source,
    level,
    logger,
    message,
    properties,
    template,
    exception,
    boot,
    event,
    origin,
  };
  // Fluentd takes second 0 to mean "now".
  const time = Math.max(timeWithin32Bits(record), 1000);
  const pairAndEventTime = Buffer.from([0x92, 0xd7, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  pairAndEventTime.writeUInt32BE(Math.floor(time / 1000), 3);
  pairAndEventTime.writeUInt32BE((time % 1000) * 1e6, 7);
  return Buffer.concat([pairAndEventTime, packr.pack(plain(fields))]);
}

function digest(...parts: (string | Buffer)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha512")).digest("hex");
}

function isNamed(reply: FluentReply | void, name: string): reply is FluentReply[] {
  return Array.isArray(reply) && textOf(reply[0]) === name;
}

export function createFluentTarget(options: ForwardOptions, { clock, host }: TargetContext): Target {
  const dialer = new Dialer(options, clock);
  const fault = (text: string): Error => new Error(`${formatAddress(options.address)}: ${text}`);
  const wantsKey = (): Error => fault("it asks for a shared key. Set shared_key");

  const greeting = async ({ replies }: FluentSession, waitMs: number): Promise<FluentReply | void> => {
    let said: FluentReply | undefined;
    await atMost(
      clock,
      waitMs,
      replies.next().then((reply) => (said = reply)),
    );
    return said;
  };

  const shakeHands = async (session: FluentSession, key: string): Promise<void> => {
    const helo = await greeting(session, HELO_WAIT_MS);
    const offer = isNamed(helo, "HELO") ? helo[1] : undefined;
    if (!(offer instanceof Map))
      throw fault("it offers no handshake. Remove shared_key, or check whether it wants TLS");
    const nonce = bytesOf(offer.get("nonce"));
    const salt = randomBytes(16).toString("hex");
    const { username = "" } = options;
    const login = username && digest(bytesOf(offer.get("auth")), username, readSecret(options.password) ?? "");
    session.socket.write(packr.pack(["PING", host, salt, digest(salt, host, nonce, key), username, login]));
    const pong = await session.replies.next();
    const [, isWelcome, reason, serverHost, proof] = isNamed(pong, "PONG") ? pong : [];
    if (isWelcome !== true)
      throw fault(`it refused the login (${excerpt(bytesOf(reason))}). Check shared_key, username and password`);
    if (textOf(proof) !== digest(salt, bytesOf(serverHost), nonce, key))
      throw fault("it does not know the shared key. Check the address and shared_key");
    session.keepsAlive = offer.get("keepalive") !== false;
  };

  const link = new Link(dialer, async (signal) => {
    const key = readSecret(options.shared_key);
    const socket = await dialer.connect(options.address, options.tls !== undefined, signal);
    const session = {
      socket,
      replies: new Replies(socket, dialer, options.address, parseFluentReply),
      keepsAlive: true,
    };
    if (key) await shakeHands(session, key);
    return session;
  });

  const sendChunk = (tag: string, records: readonly LogRecord[], signal: AbortSignal): Promise<void> => {
    const entries = Buffer.concat(records.map(encodeEntry));
    if (entries.length > options.max_chunk) throw new TargetError("too_large", "larger than max_chunk");
    const chunk = randomBytes(16).toString("base64");
    const message =
      options.compression === "gzip"
        ? [tag, gzipBatch(entries), { size: records.length, chunk, compressed: "gzip" }]
        : [tag, entries, { size: records.length, chunk }];
    return link.use(signal, async ({ socket, replies, keepsAlive }) => {
      socket.write(packr.pack(message));
      const reply = await replies.next().catch((error: unknown) => {
        if (!(error instanceof HungUp)) throw error;
        // A server drops a chunk that is too large without a word.
        throw new TargetError(records.length > 1 ? "too_much" : "unanswered", error.message);
      });
      if (isNamed(reply, "HELO")) throw wantsKey();
      if (!(reply instanceof Map) || textOf(reply.get("ack")) !== chunk) throw fault("it acknowledged another chunk");
      if (!keepsAlive) socket.destroy();
    });
  };

  return {
    ...link.lifecycle,
    async write(records, signal, acknowledge) {
      for (const [tag, tagged] of groupBy(records, options.tag)) {
        await sendChunk(tag, tagged, signal);
        acknowledge(tagged);
      }
    },
    probe: (signal) =>
      link.use(signal, async (session) => {
        if (options.shared_key) return "accepts the shared key";
        if (isNamed(await greeting(session, PROBE_WAIT_MS), "HELO")) throw wantsKey();
        // The wait for a greeting is still open, and would take the next reply.
        session.socket.destroy();
        return "connected; it asks for no key";
      }),
  };
}
