/** Puts the MQTT library on the shared connection layer. Its own reconnecting and resending are off: delivery does both. */
import type { Socket } from "node:net";
import { MqttClient, type IConnackPacket } from "mqtt";
import { formatAddress } from "../../config/options.js";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { errorMessage } from "../../platform/errors.js";
import { gzipBatch } from "../../platform/gzip.js";
import { recordToJson } from "../../record/json.js";
import type { LogRecord } from "../../record/record.js";
import { Dialer } from "../net/dialer.js";
import { groupBy } from "../net/fields.js";
import { Link } from "../net/link.js";
import { addressOf, loginOf } from "../net/options.js";
import type { MqttOptions } from "./options.js";

interface MqttSession {
  socket: Socket;
  client: MqttClient;
  limits: NonNullable<IConnackPacket["properties"]>;
  /** Waits for what `start` begins, or for the connection's end. */
  whileOpen<T>(start: (resolve: (value: T) => void, reject: (error: unknown) => void) => void): Promise<T>;
  leave(): void;
}

/** Mosquitto's default, for brokers that name no limit of their own. */
const USUAL_WINDOW = 20;
const MAX_WINDOW = 256;
const PUBLISH_HEADER_BYTES = 10;

// The reason codes of MQTT 3.1.1 and 5.
const BAD_LOGIN = [4, 5, 0x86, 0x87];
const BAD_VERSION = [1, 0x84];
const BAD_MESSAGE = [0x90, 0x99];
const PACKET_TOO_LARGE = 0x95;

export function createMqttTarget(options: MqttOptions, { clock, host, name }: TargetContext): Target {
  const secure = options.url.protocol === "mqtts:" || options.tls !== undefined;
  const peer = addressOf(options.url, secure ? 8883 : 1883);
  const dialer = new Dialer(options, clock);

  const explain = (error: unknown): Error => {
    const { code } = error as { code?: unknown };
    if (typeof code !== "number") return dialer.explain(error, peer);
    const text = `${formatAddress(peer)}: ${errorMessage(error)}`;
    if (BAD_LOGIN.includes(code))
      return new Error(`${text}. Check username and password, and that they may publish to the topic`);
    if (BAD_VERSION.includes(code)) return new Error(`${text}. Try the other version`);
    return new TargetError(
      code === PACKET_TOO_LARGE ? "too_large" : BAD_MESSAGE.includes(code) ? "refused" : "retry",
      text,
    );
  };

  const link = new Link<MqttSession>(dialer, async (signal) => {
    const login = loginOf(options.url, options);
    const socket = await dialer.connect(peer, secure, signal);
    const client = new MqttClient(() => socket, {
      ...login,
      clientId: options.client_id ?? `logferry-${host}-${name}`,
      protocolVersion: options.version === "5" ? 5 : 4,
      keepalive: Math.min(Math.ceil(options.keep_alive / 1000), 0xffff),
      reconnectPeriod: 0,
      timerVariant: "native",
      // The cache holds a buffer for each of 65,536 numbers.
      writeCache: false,
    });
    let failure: unknown;
    let onEnd: (error: unknown) => void = () => {};
    const end = (error: unknown): void => {
      failure ??= error;
      onEnd(failure);
      socket.destroy();
    };
    client
      .on("error", end)
      .on("disconnect", ({ reasonCode: code }) =>
        end(Object.assign(new Error(`it disconnected with reason ${code}`), { code })),
      );
    socket.on("error", end).on("close", () => {
      end(new Error(`${formatAddress(peer)}: it closed the connection`));
      client.end(true);
    });
    const whileOpen: MqttSession["whileOpen"] = (start) =>
      new Promise((resolve, reject) => {
        onEnd = (error) => reject(explain(error));
        if (failure) onEnd(failure);
        else start(resolve, onEnd);
      });
    const welcome = await whileOpen<IConnackPacket>((resolve) => client.once("connect", resolve));
    const leave = (): void => void socket.write(Buffer.from([0xe0, 0]));
    return { socket, client, limits: welcome.properties ?? {}, whileOpen, leave };
  });

  const render = (record: LogRecord): string => options.layout?.render(record) ?? recordToJson(record);
  const toMessage = (topic: string, text: string): { topic: string; payload: Buffer } => ({
    topic,
    payload: options.compression === "gzip" ? gzipBatch(text) : Buffer.from(text),
  });

  return {
    ...link.lifecycle,
    write(records, signal) {
      const messages =
        options.message_per === "record"
          ? records.map((record) => toMessage(options.topic(record), render(record)))
          : [...groupBy(records, options.topic)].map(([topic, group]) =>
              toMessage(topic, `${group.map(render).join("\n")}\n`),
            );
      return link.use(signal, async (session) => {
        const { receiveMaximum = USUAL_WINDOW } = session.limits;
        const maximumPacketSize = Math.min(session.limits.maximumPacketSize ?? Infinity, options.max_message_size);
        if (
          messages.some(
            ({ topic, payload }) =>
              PUBLISH_HEADER_BYTES + Buffer.byteLength(topic) + payload.length > maximumPacketSize,
          )
        )
          throw new TargetError("too_large", `larger than the broker's limit of ${maximumPacketSize} bytes`);
        await session.whileOpen<void>((resolve, reject) => {
          let [sent, acknowledged] = [0, 0];
          const fillWindow = (): void => {
            if (acknowledged === messages.length) resolve();
            while (sent < messages.length && sent - acknowledged < Math.min(receiveMaximum, MAX_WINDOW)) {
              const { topic, payload } = messages[sent++]!;
              session.client.publish(topic, payload, { qos: 1, retain: options.retain }, (error) => {
                if (!error) return (acknowledged++, fillWindow());
                reject(error);
                // The rest of the window is still unanswered, and would count against the next batch's.
                session.socket.destroy();
              });
            }
          };
          fillWindow();
        });
      });
    },
    probe: (signal) => link.use(signal, () => "accepts the login"),
  };
}
