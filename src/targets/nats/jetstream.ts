/** Publishes records to JetStream through any one server of a cluster, and moves to the next when that one fails. */
import { randomInt } from "node:crypto";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { crc32 } from "../../platform/crc32.js";
import { isObject } from "../../record/from-json.js";
import { isHole } from "../../record/gap.js";
import { recordToJson } from "../../record/json.js";
import type { LogRecord } from "../../record/record.js";
import { Dialer } from "../net/dialer.js";
import { identityOf, sampleRecord, valueToText } from "../net/fields.js";
import { Link } from "../net/link.js";
import { excerpt } from "../net/replies.js";
import { sendInWindow, type Channel } from "../net/window.js";
import { subjectToken, type NatsOptions } from "./options.js";
import { openNatsSession, type NatsSession, type Reply } from "./session.js";
import { NoStream, STREAM_NAMES, Subjects } from "./subjects.js";

const WINDOW = 256;
/** A stream that has lost its leader answers nothing. Trying again soon also keeps repeats within its duplicate window. */
const SILENCE_MS = 10_000;
const MESSAGE_TOO_LARGE = 10054;
const OTHER_STREAM_EXPECTED = 10060;

function headersWith(name: string, value: string): string {
  return `NATS/1.0\r\n${name}: ${value.replace(/[^!-~]/g, "_")}\r\n\r\n`;
}

/**
 * A stream drops repeats whatever their subject, so the id tells subjects apart. It is short for the default one. Gaps
 * that end at the same record differ by where they begin.
 */
function messageIdOf(record: LogRecord, subject: string): string {
  const start = isHole(record) && record.properties.first !== record.seq ? `-${record.properties.first}` : "";
  const isDefault = subject === `logs.${subjectToken(record.host)}.${subjectToken(record.source)}`;
  return `${identityOf(record)}${start}${isDefault ? "" : `@${crc32(Buffer.from(subject)).toString(16)}`}`;
}

function failureIn({ subject, answer, denial }: Reply): Error | undefined {
  if (denial) return new TargetError("refused", denial.message);
  if (isObject(answer?.error)) {
    const { err_code: code, description } = answer.error;
    return new TargetError(
      code === MESSAGE_TOO_LARGE ? "too_large" : "retry",
      `JetStream: ${excerpt(valueToText(description))}`,
    );
  }
  if (typeof answer?.stream === "string") return undefined;
  return new NoStream(subject);
}

export function createJetStreamTarget(options: NatsOptions, { clock, host }: TargetContext): Target {
  const dialer = new Dialer(options, clock);
  const subjects = new Subjects(clock);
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

  /** The server answers a ping when all before it has arrived, so a slow link is not taken for a silent stream. */
  const nextReply = (session: NatsSession): Promise<Reply> => {
    let isWaiting = true;
    const giveUp = (): void => void session.socket.destroy(new Error("JetStream does not answer"));
    let cancel = clock.after(SILENCE_MS / 2, () => {
      session.ping(() => {
        if (isWaiting) cancel = clock.after(SILENCE_MS / 2, giveUp);
      });
    });
    return session.nextReply().finally(() => {
      isWaiting = false;
      cancel();
    });
  };

  const channelOf = (session: NatsSession): Channel<LogRecord> => ({
    window: WINDOW,
    send(record) {
      const subject = options.subject(record);
      const headers = headersWith("Nats-Msg-Id", messageIdOf(record, subject));
      const payload = Buffer.from(options.layout?.render(record) ?? recordToJson(record));
      if (headers.length + payload.length > session.maxPayloadBytes)
        throw new TargetError("too_large", `larger than the server's max_payload of ${session.maxPayloadBytes} bytes`);
      return session.request(subject, headers, payload);
    },
    async nextAnswer() {
      const reply = await nextReply(session);
      const failure = failureIn(reply);
      if (!failure) subjects.taken(reply.subject);
      return { number: reply.number, failure };
    },
  });

  const weigh = async (session: NatsSession, error: unknown): Promise<never> => {
    if (!(error instanceof NoStream)) throw error;
    session.request(STREAM_NAMES, "NATS/1.0\r\n\r\n", Buffer.from(JSON.stringify({ subject: error.subject })));
    throw subjects.weigh(error, await nextReply(session));
  };

  return {
    ...link.lifecycle,
    storesElsewhere: true,
    write: (records, signal, acknowledge) =>
      link.use(signal, (session) =>
        sendInWindow(channelOf(session), records, (index) => acknowledge([records[index]!])).catch((error) =>
          weigh(session, error),
        ),
      ),
    probe: (signal) =>
      link.use(signal, async (session) => {
        const subject = options.subject(sampleRecord(host, clock.now()));
        // No stream has a dot in its name, so this is turned down by the one that would have stored it.
        session.request(subject, headersWith("Nats-Expected-Stream", "logferry.probe"), Buffer.alloc(0));
        const reply = await nextReply(session);
        const { answer } = reply;
        const failure = failureIn(reply);
        if (failure && !(isObject(answer?.error) && answer.error.err_code === OTHER_STREAM_EXPECTED)) throw failure;
        return `accepts the login, and the stream ${excerpt(valueToText(answer?.stream))} takes ${subject}`;
      }),
  };
}
