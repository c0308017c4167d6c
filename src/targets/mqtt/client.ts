/** Publishes records with QoS 1, and tells delivery of each PUBACK. */
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { gzipBatch } from "../../platform/gzip.js";
import { recordToJson } from "../../record/json.js";
import type { LogRecord } from "../../record/record.js";
import { Dialer } from "../net/dialer.js";
import { groupBy, sampleRecord } from "../net/fields.js";
import { LinkTrial } from "../net/link-trial.js";
import { Link } from "../net/link.js";
import { addressOf, loginOf } from "../net/options.js";
import { sendInWindow, type Channel } from "../net/window.js";
import type { MqttOptions } from "./options.js";
import { Pace } from "./pace.js";
import { MqttSession, type Broker, type Publication } from "./session.js";

interface Message extends Publication {
  records: LogRecord[];
  /** Of the whole packet, at most. */
  bytes: number;
}

/** Mosquitto's default, for brokers that name no limit of their own. */
const USUAL_WINDOW = 20;
const MAX_WINDOW = 256;
const PUBLISH_HEADER_BYTES = 10;
/** Times the largest that the broker has taken. */
const UNTRIED_SIZE = 1.25;

export function createMqttTarget(options: MqttOptions, { clock, host, name }: TargetContext): Target {
  const secure = options.url.protocol === "mqtts:" || options.tls !== undefined;
  const peer = addressOf(options.url, secure ? 8883 : 1883);
  const dialer = new Dialer(options, clock);
  const explain = (error: unknown): Error => dialer.explain(error, peer);
  const broker: Broker = { peer, clock, pace: new Pace(clock), silentConnections: 0, explain };

  const link = new Link(dialer, async (signal) => {
    const login = loginOf(options.url, options);
    const session = new MqttSession(await dialer.connect(peer, secure, signal), broker, {
      ...login,
      clientId: options.client_id ?? `logferry-${host}-${name}`,
      protocolVersion: options.version === "5" ? 5 : 4,
      keepalive: Math.min(Math.ceil(options.keep_alive / 1000), 0xffff),
    });
    await session.logIn();
    if (session.limits.maximumQoS === 0)
      throw new Error("the broker takes only QoS 0, which confirms nothing. Allow QoS 1");
    if (options.retain && session.limits.retainAvailable === false)
      throw new Error("the broker retains no messages. Remove retain");
    return session;
  });

  const trial = new LinkTrial(link, (session, bytes) => session.pad(bytes), "max_message_size");

  const render = (record: LogRecord): string => options.layout?.render(record) ?? recordToJson(record);

  const toMessage = (records: LogRecord[]): Message => {
    const topic = options.topic(records[0]!);
    const text = records.map(render).join("\n") + (options.message_per === "batch" ? "\n" : "");
    const payload = options.compression === "gzip" ? gzipBatch(text) : Buffer.from(text);
    const bytes = PUBLISH_HEADER_BYTES + Buffer.byteLength(topic) + payload.length;
    return { topic, payload, retain: options.retain, records, bytes };
  };
  let largestTakenBytes = 0;

  const channelOf = (session: MqttSession): Channel<Message> => ({
    window: Math.min(session.limits.receiveMaximum ?? USUAL_WINDOW, MAX_WINDOW),
    // A broker may hang up on a size that it has not named, and the answers to other messages would go down with it.
    goesAlone: ({ bytes }) => bytes > largestTakenBytes * UNTRIED_SIZE,
    nextAnswer: () => session.nextAnswer(),
    send(message) {
      const maxBytes = Math.min(session.limits.maximumPacketSize ?? Infinity, options.max_message_size);
      if (message.bytes > maxBytes)
        throw new TargetError("too_large", `larger than the broker's limit of ${maxBytes} bytes`);
      return session.publish(message);
    },
  });

  return {
    ...link.lifecycle,
    // Under 3.1.1 a broker acknowledges even what it drops.
    storesElsewhere: options.version === "5",
    async write(records, signal, acknowledge) {
      const groups =
        options.message_per === "record"
          ? records.map((record) => [record])
          : [...groupBy(records, options.topic).values()];
      const messages = groups.map(toMessage);
      const confirm = (index: number): void => {
        largestTakenBytes = Math.max(largestTakenBytes, messages[index]!.bytes);
        acknowledge(messages[index]!.records);
      };
      let used: MqttSession | undefined;
      try {
        await link.use(signal, (session) =>
          sendInWindow(channelOf((used = session)), messages, confirm).finally(() => session.outlastRefusal()),
        );
      } catch (error) {
        const isHangUp = error instanceof TargetError && error.failure === "unanswered" && used?.wasCut;
        if (!isHangUp || records.length > 1) throw error;
        throw await trial.weigh(error, messages[0]!.bytes, signal, () => acknowledge([]));
      }
    },
    probe: (signal) =>
      link.use(signal, async (session) => {
        const topic = options.topic(sampleRecord(host, clock.now()));
        const canAsk = options.version === "5" && session.limits.maximumQoS === undefined;
        return canAsk && (await session.tryTopic(topic))
          ? `accepts the login, and messages on ${topic}`
          : "accepts the login, and does not tell which topics it allows";
      }),
  };
}
