/** A client of the Fluent Forward protocol: packed chunks, each confirmed by its id, after an optional handshake. */
import { createHash, randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import { formatAddress } from "../../config/options.js";
import { readSecret } from "../../config/secret.js";
import { probeRecord } from "../../delivery/refusal-judge.js";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { atMost } from "../../platform/clock.js";
import { gzipBatch } from "../../platform/gzip.js";
import type { LogRecord } from "../../record/record.js";
import { Dialer } from "../net/dialer.js";
import { groupBy } from "../net/fields.js";
import { LinkTrial } from "../net/link-trial.js";
import { Link } from "../net/link.js";
import { excerpt, HungUp, Replies } from "../net/replies.js";
import { encodeEntry, packr } from "./entry.js";
import type { ForwardOptions } from "./options.js";
import { bytesOf, parseFluentReply, textOf, type FluentReply } from "./replies.js";

interface FluentSession {
  socket: Socket;
  replies: Replies<FluentReply>;
  keepsAlive: boolean;
  /** The id of an empty chunk that was sent after a chunk which was slow to be acknowledged. */
  followUp?: string;
}

interface Chunk {
  id: string;
  bytes: Buffer;
}

/** The server has read a chunk, and has not acknowledged it. */
class PassedOver extends Error {}

const HELO_WAIT_MS = 10_000;
const EMPTY_CHUNK_WAIT_MS = 3000;
const SILENCE_MS = 5000;
const BATCH_PATIENCE_MS = 20_000;
const PATIENT_SHARE = 2 / 3;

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

  const greeting = async ({ replies }: FluentSession): Promise<FluentReply | void> => {
    let said: FluentReply | undefined;
    await atMost(
      clock,
      HELO_WAIT_MS,
      replies.next().then((reply) => (said = reply)),
    );
    return said;
  };

  const shakeHands = async (session: FluentSession, key: string): Promise<void> => {
    const helo = await greeting(session);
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

  const packChunk = (tag: string, entries: Buffer, more: object): Chunk => {
    const chunk = randomBytes(16).toString("base64");
    return { id: chunk, bytes: packr.pack([tag, entries, { ...more, chunk }]) };
  };

  const chunkOf = (tag: string, records: readonly LogRecord[]): Chunk => {
    const entries = Buffer.concat(records.map(encodeEntry));
    if (entries.length > options.max_chunk) throw new TargetError("too_large", "larger than max_chunk");
    return options.compression === "gzip"
      ? packChunk(tag, gzipBatch(entries), { size: records.length, compressed: "gzip" })
      : packChunk(tag, entries, { size: records.length });
  };

  const probe = (): LogRecord => probeRecord(clock.now(), host);
  const paddedChunk = (records: readonly LogRecord[], paddingBytes: number): Chunk =>
    packChunk(options.tag(probe()), Buffer.concat(records.map(encodeEntry)), {
      size: records.length,
      padding: " ".repeat(paddingBytes),
    });

  const nextAck = async ({ replies }: FluentSession): Promise<string | undefined> => {
    const reply = await replies.next();
    if (isNamed(reply, "HELO")) throw wantsKey();
    return reply instanceof Map ? textOf(reply.get("ack")) : undefined;
  };

  const { timeout = Infinity } = options as { timeout?: number };
  let answersInOrder = true;
  let takesEmptyChunks: boolean | undefined;

  /**
   * If the server answers a follow-up first, it has read the chunk, and the link is not at fault. It then has until
   * `patienceMs` to show that it was only slow.
   */
  const exchange = async (session: FluentSession, { id, bytes }: Chunk, patienceMs = Infinity): Promise<void> => {
    const [earlier, startedAt] = [session.followUp, clock.monotonic()];
    session.followUp = undefined;
    session.socket.write(bytes);
    let cancel = clock.after(Math.min(SILENCE_MS, timeout / 3), () => {
      if (!answersInOrder) return;
      const followUp = paddedChunk([], 0);
      session.followUp = followUp.id;
      session.socket.write(followUp.bytes);
    });
    let isPassedOver = false;
    try {
      let ack = await nextAck(session);
      if (earlier && ack === earlier) ack = await nextAck(session);
      if (ack && ack === session.followUp) {
        cancel = clock.after(startedAt + patienceMs - clock.monotonic(), () => {
          isPassedOver = true;
          session.socket.destroy();
        });
        ack = await nextAck(session);
        answersInOrder = false;
      }
      if (ack !== id) throw fault("it acknowledged another chunk");
    } catch (error) {
      throw isPassedOver
        ? new PassedOver(`${formatAddress(options.address)}: it reads chunks and gives no answer`)
        : error;
    } finally {
      cancel();
    }
    if (!session.keepsAlive) session.socket.destroy();
  };

  /** Fluent Bit hangs up on a chunk without records. Such a server gets a debug record with the next trial's padding. */
  const pad = async (session: FluentSession, bytes: number): Promise<void> => {
    if (takesEmptyChunks === false) return exchange(session, paddedChunk([probe()], bytes));
    takesEmptyChunks ??= false;
    await exchange(session, paddedChunk([], bytes));
    takesEmptyChunks = true;
  };
  const trial = new LinkTrial(link, pad, "max_chunk");

  return {
    ...link.lifecycle,
    storesElsewhere: true,
    async write(records, signal, acknowledge) {
      // Halving a batch costs only repeats. A record that goes alone may be given up.
      const patienceMs = Math.min(timeout * PATIENT_SHARE, records.length > 1 ? BATCH_PATIENCE_MS : Infinity);
      for (const [tag, tagged] of groupBy(records, options.tag)) {
        const chunk = chunkOf(tag, tagged);
        let isOpen = false;
        try {
          await link.use(signal, (session) => ((isOpen = true), exchange(session, chunk, patienceMs)));
        } catch (error) {
          if (error instanceof PassedOver)
            throw new TargetError(records.length > 1 ? "too_large" : "unanswered", error.message);
          if (!isOpen || !(error instanceof HungUp)) throw error;
          // A server drops a chunk that is too large without a word.
          if (tagged.length > 1) throw new TargetError("too_much", error.message);
          throw await trial.weigh(error, chunk.bytes.length, signal, () => acknowledge([]));
        }
        acknowledge(tagged);
      }
    },
    async probe(signal) {
      if (options.shared_key) return link.use(signal, () => "accepts the shared key");
      try {
        await link.use(signal, (session) => {
          const cancel = clock.after(EMPTY_CHUNK_WAIT_MS, () => session.socket.destroy());
          return exchange(session, paddedChunk([], 0)).finally(cancel);
        });
        return "acknowledges an empty chunk; it asks for no key";
      } catch (error) {
        if (!(error instanceof HungUp)) throw error;
      }
      // Only a record tells a server that dislikes empty chunks from one that takes nothing.
      await link
        .use(signal, (session) => exchange(session, chunkOf(options.tag(probe()), [probe()])))
        .catch((error: unknown) => {
          const mend = `. Check the port, and whether it wants ${options.tls ? "a client certificate" : "TLS"}`;
          throw error instanceof HungUp ? new Error(error.message + mend) : error;
        });
      return "gives no prompt answer to an empty chunk, and took one debug record";
    },
  };
}
