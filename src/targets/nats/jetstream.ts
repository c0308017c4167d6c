/** Publishes records to JetStream through any one server of a cluster, and moves to the next when that one fails. */
import { randomInt } from "node:crypto";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { isObject } from "../../record/from-json.js";
import { recordToJson } from "../../record/json.js";
import { AGENT_SOURCE, createRecord, type LogRecord, type Properties } from "../../record/record.js";
import { Dialer } from "../net/dialer.js";
import { identityOf, valueToText } from "../net/fields.js";
import { Link } from "../net/link.js";
import { excerpt } from "../net/replies.js";
import type { NatsOptions } from "./options.js";
import { openNatsSession, type NatsSession } from "./session.js";

const WINDOW = 256;
/** A stream that has lost its leader answers nothing. Trying again soon also keeps repeats within its duplicate window. */
const SILENCE_MS = 10_000;
const MESSAGE_TOO_LARGE = 10054;

function headersWith(id: string | undefined): string {
  return `NATS/1.0\r\n${id ? `Nats-Msg-Id: ${id.replace(/[^!-~]/g, "_")}\r\n` : ""}\r\n`;
}

function noStream(subject: string): Error {
  return new Error(`no stream takes the subject ${subject}. Create one, or wait for its leader`);
}

function checkAcknowledgement(answer: Properties | undefined, subject: string): void {
  if (isObject(answer?.error)) {
    const { err_code: code, description } = answer.error;
    throw new TargetError(
      code === MESSAGE_TOO_LARGE ? "too_large" : "retry",
      `JetStream: ${excerpt(valueToText(description))}`,
    );
  }
  if (typeof answer?.stream !== "string") throw noStream(subject);
}

export function createJetStreamTarget(options: NatsOptions, { clock, host }: TargetContext): Target {
  const dialer = new Dialer(options, clock);
  // A random start spreads a fleet over the cluster.
  let turn = randomInt(options.url.length);

  const link = new Link(dialer, async (signal) => {
    for (let left = options.url.length; ;) {
      try {
        return await openNatsSession(options.url[turn++ % options.url.length]!, options, dialer, host, signal);
      } catch (error) {
        if (--left === 0 || signal.aborted) throw error;
        dialer.dropAll();
      }
    }
  });

  const nextReply = async (session: NatsSession, uploadBytes: number): ReturnType<NatsSession["nextReply"]> => {
    // A millisecond for each byte lets a large message through a link of 8 kbit/s.
    const cancel = clock.after(SILENCE_MS + uploadBytes, () =>
      session.socket.destroy(new Error("JetStream does not answer")),
    );
    return session.nextReply().finally(cancel);
  };

  const publish = async (session: NatsSession, records: readonly LogRecord[]): Promise<void> => {
    const messages = records.map((record) => ({
      subject: options.subject(record),
      headers: headersWith(identityOf(record)),
      payload: Buffer.from(options.layout?.render(record) ?? recordToJson(record)),
    }));
    if (messages.some(({ headers, payload }) => headers.length + payload.length > session.maxPayloadBytes))
      throw new TargetError("too_large", `larger than the server's max_payload of ${session.maxPayloadBytes} bytes`);
    const unanswered = new Map<number, (typeof messages)[number]>();
    for (let sent = 0; sent < messages.length || unanswered.size > 0;) {
      while (sent < messages.length && unanswered.size < WINDOW) {
        const message = messages[sent++]!;
        unanswered.set(session.request(message.subject, message.headers, message.payload), message);
      }
      const [oldest] = unanswered.values();
      const { number, answer } = await nextReply(session, oldest!.payload.length);
      const message = unanswered.get(number);
      // Late replies to a batch that was given up mean nothing now.
      if (message) checkAcknowledgement(answer, message.subject);
      unanswered.delete(number);
    }
  };

  return {
    ...link.lifecycle,
    write: (records, signal) => link.use(signal, (session) => publish(session, records)),
    probe: (signal) =>
      link.use(signal, async (session) => {
        const subject = options.subject(
          createRecord({ level: "info", message: "" }, AGENT_SOURCE, clock.now(), host, "", 0),
        );
        session.request("$JS.API.STREAM.NAMES", headersWith(undefined), Buffer.from(JSON.stringify({ subject })));
        // A gateway's login often may publish its records and nothing else.
        const reply = await nextReply(session, 0).catch(() => undefined);
        if (!reply) return "accepts the login, and does not tell which streams there are";
        const [stream] = Array.isArray(reply.answer?.streams) ? (reply.answer.streams as unknown[]) : [];
        if (stream === undefined) throw noStream(subject);
        return `accepts the login, and the stream ${excerpt(valueToText(stream))} takes ${subject}`;
      }),
  };
}
