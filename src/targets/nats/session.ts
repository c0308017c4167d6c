/**
 * One connection to a NATS server, for requests and their replies. The official client opens its own
 * sockets, which no proxy could carry and no budget could count, so the few commands are written here.
 */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import type { Socket } from "node:net";
import { formatAddress } from "../../config/options.js";
import { readSecret } from "../../config/secret.js";
import { VERSION } from "../../generated/embedded.js";
import { parseJsonObject } from "../../record/from-json.js";
import type { Properties } from "../../record/record.js";
import type { Dialer } from "../net/dialer.js";
import { addressOf, loginOf } from "../net/options.js";
import { excerpt, Replies, type ParseReply } from "../net/replies.js";
import type { NatsOptions } from "./options.js";

interface Said {
  verb: string;
  /** The rest of the first line. */
  rest: string;
  /** For a message: its headers and payload. */
  body: string;
}

export interface NatsSession {
  socket: Socket;
  maxPayloadBytes: number;
  /** Gives the number that the reply will carry. */
  request(subject: string, headers: string, payload: Buffer): number;
  ping(onAnswer: () => void): void;
  nextReply(): Promise<Reply>;
}

export interface Reply {
  number: number;
  subject: string;
  /** Undefined when nobody listens on the subject. */
  answer?: Properties;
  /** The login may not publish to the subject. */
  denial?: Error;
}

const MAX_INFO_BYTES = 64 * 1024;
const END = Buffer.from("\r\n");

const parseSaid: ParseReply<Said> = (bytes) => {
  const lineEnd = bytes.indexOf(END);
  if (lineEnd < 0) return undefined;
  const [, verb = "", rest = ""] = /^(\S*)\s*(.*)$/s.exec(bytes.toString("utf8", 0, lineEnd))!;
  if (verb !== "MSG" && verb !== "HMSG") return { reply: { verb, rest, body: "" }, length: lineEnd + 2 };
  const bodyBytes = /\s(\d+)$/.exec(rest)?.[1];
  if (!bodyBytes) throw new Error("it does not speak NATS. Check the port");
  const end = lineEnd + 2 + Number(bodyBytes);
  return bytes.length < end + 2
    ? undefined
    : { reply: { verb, rest, body: bytes.toString("utf8", lineEnd + 2, end) }, length: end + 2 };
};

/** The server names the subject in Go's quoting, and keeps the connection. */
function deniedSubjectIn({ verb, rest }: Said): string | undefined {
  const quoted = verb === "-ERR" ? /^'Permissions Violation for Publish to "(.*)"/is.exec(rest)?.[1] : undefined;
  return quoted?.replace(/\\(u\w{4}|U\w{8}|.)/g, (_, escape: string) =>
    escape.length > 1 ? String.fromCodePoint(parseInt(escape.slice(1), 16)) : escape,
  );
}

/** The server speaks first, and as a rule before TLS. Nothing after its first line is taken from the socket. */
async function readInfo(socket: Socket, signal: AbortSignal): Promise<Properties | undefined> {
  let said = Buffer.alloc(0);
  while (!said.includes(END) && said.length < MAX_INFO_BYTES) {
    await once(socket, "readable", { signal });
    const chunk = socket.read() as Buffer | null;
    if (!chunk) break;
    said = Buffer.concat([said, chunk]);
  }
  const info = parseSaid(said);
  if (info && info.length < said.length) socket.unshift(said.subarray(info.length));
  return info?.reply.verb === "INFO" ? parseJsonObject(info.reply.rest) : undefined;
}

async function signedLogin(file: string, nonce: unknown): Promise<Properties> {
  const { fromSeed } = await import("@nats-io/nkeys");
  const text = readSecret({ file });
  const seed = /^\s*(SU[A-Z2-7]{56})\s*$/m.exec(text)?.[1];
  if (!seed) throw new Error(`${file} holds no user's NKey seed. Name a .creds or .nk file`);
  const keys = fromSeed(Buffer.from(seed));
  const jwt = /^\s*(eyJ[\w.-]+)\s*$/m.exec(text)?.[1];
  const sig = Buffer.from(keys.sign(Buffer.from(typeof nonce === "string" ? nonce : ""))).toString("base64url");
  return jwt ? { jwt, sig } : { nkey: keys.getPublicKey(), sig };
}

async function loginFor(url: URL, options: NatsOptions, info: Properties): Promise<Properties> {
  if (options.credentials) return signedLogin(options.credentials, info.nonce);
  if (options.token) return { auth_token: readSecret(options.token) };
  const { username, password } = loginOf(url, options);
  // In a URL, a name alone is a token.
  return password ? { user: username, pass: password } : { auth_token: username };
}

export async function openNatsSession(
  url: URL,
  options: NatsOptions,
  dialer: Dialer,
  name: string,
  signal: AbortSignal,
): Promise<NatsSession> {
  const peer = addressOf(url, 4222);
  const fault = (text: string): Error => new Error(`${formatAddress(peer)}: ${text}`);
  const first = await dialer.connect(peer, options.handshake_first, signal);
  const info = await readInfo(first, signal).catch((error) => Promise.reject(dialer.explain(error, peer)));
  if (!info) throw fault("it does not greet as a NATS server. Check the port, and whether it needs handshake_first");
  if (!info.headers) throw fault("it is older than NATS 2.2, and has no JetStream");
  const offersTls = Boolean(info.tls_required) || Boolean(info.tls_available);
  const wantsTls = url.protocol === "tls:" || options.tls !== undefined || Boolean(info.tls_required);
  const upgrades = wantsTls && !options.handshake_first;
  if (upgrades && !offersTls) throw fault("it does not offer TLS. Check the port, or turn TLS off");
  const socket = upgrades ? await dialer.secure(first, peer, signal) : first;

  const pings: (() => void)[] = [];
  const replies = new Replies(socket, dialer, peer, parseSaid, ({ verb }) => {
    if (verb === "PONG" && pings.length > 0) return (pings.shift()!(), true);
    if (verb === "PING") socket.write("PONG\r\n");
    return verb === "PING" || verb === "INFO" || verb === "+OK";
  });
  const complaintOf = ({ rest }: Said): Error => {
    const mend = /authori|authent|permission/i.test(rest) ? ". Check the login and its permissions" : "";
    return fault(`it answered ${excerpt(rest)}${mend}`);
  };

  const inbox = `_INBOX.${randomBytes(9).toString("base64url")}`;
  const hello = {
    verbose: false,
    protocol: 1,
    headers: true,
    no_responders: true,
    tls_required: upgrades || options.handshake_first,
    lang: "logferry",
    version: VERSION,
    name,
  };
  socket.write(
    `CONNECT ${JSON.stringify({ ...hello, ...(await loginFor(url, options, info)) })}\r\nSUB ${inbox}.* 1\r\nPING\r\n`,
  );
  const welcome = await replies.next();
  if (welcome.verb === "-ERR") throw complaintOf(welcome);

  let lastNumber = 0;
  /** The subject of each request that has no reply yet, oldest first. */
  const open = new Map<number, string>();
  const close = (number: number): Reply => {
    const subject = open.get(number) ?? "";
    open.delete(number);
    return { number, subject };
  };
  return {
    socket,
    maxPayloadBytes: Number(info.max_payload) || Infinity,
    request(subject, headers, payload) {
      const line = `HPUB ${subject} ${inbox}.${++lastNumber} ${headers.length} ${headers.length + payload.length}\r\n`;
      open.set(lastNumber, subject);
      // Requests that are made in one go share their packets.
      socket.cork();
      process.nextTick(() => socket.uncork());
      socket.write(Buffer.concat([Buffer.from(line + headers), payload, END]));
      return lastNumber;
    },
    ping(onAnswer) {
      pings.push(onAnswer);
      socket.write("PING\r\n");
    },
    async nextReply() {
      const said = await replies.next();
      const { verb, rest, body } = said;
      if (verb !== "-ERR")
        return {
          ...close(parseInt(rest.slice(inbox.length + 1))),
          answer: parseJsonObject(body.slice(body.indexOf("{"))),
        };
      const denied = deniedSubjectIn(said);
      for (const [number, subject] of open)
        if (subject === denied) return { ...close(number), denial: complaintOf(said) };
      throw complaintOf(said);
    },
  };
}
