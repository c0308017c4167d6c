/** One connection to a broker. The library's own reconnecting and resending are off: delivery does both. */
import type { Socket } from "node:net";
import { MqttClient, type IClientOptions, type IConnackPacket } from "mqtt";
import { formatAddress, type Address } from "../../config/options.js";
import { TargetError } from "../../delivery/target.js";
import type { Clock } from "../../platform/clock.js";
import { errorMessage } from "../../platform/errors.js";
import { Wakeup } from "../../platform/wakeup.js";
import { asUnanswered, type Answer } from "../net/window.js";
import type { Pace } from "./pace.js";
import { isOverQuota, loginFailure, publishFailure, reasonOf, withMosquittosReason } from "./reasons.js";

export interface Publication {
  topic: string;
  payload: Buffer;
  retain: boolean;
}

/** What outlasts a connection. */
export interface Broker {
  peer: Address;
  clock: Clock;
  pace: Pace;
  /** Connections in a row on which it answered a ping and no message. */
  silentConnections: number;
  explain(error: unknown): Error;
}

interface Ping {
  /** The number of the last message before it. */
  behind: number;
  answeredAt?: number;
}

const PINGREQ = Buffer.from([0xc0, 0]);
const DISCONNECT = Buffer.from([0xe0, 0]);
/** Nobody has subscribed to it, and it is short enough for any limit on packets. */
const PADDING_FILTER = "logferry/padding/".padEnd(100, "_");
const PING_AFTER_MS = 1000;
/** A broker may answer a ping at once, and a message only when it is stored. */
const GRACE_MS = 1000;
const FIRST_GRACE_MS = 5000;
/** Some brokers over their quota read nothing more. After a burst that only a fast link carries, that is waited out no longer. */
const DEAF = { burst: 50, afterMs: 5000 };

export class MqttSession {
  limits: NonNullable<IConnackPacket["properties"]> = {};
  readonly #client: MqttClient;
  readonly #changed = new Wakeup();
  readonly #answers: Answer[] = [];
  /** Written and not answered, by number. */
  readonly #onTheWay = new Map<number, { at: number; bytes: number }>();
  readonly #waitingTurn: (() => void)[] = [];
  #lastNumber = 0;
  #ping: Ping | undefined;
  #slowAnswerMs: number | undefined;
  #hasRefused = false;
  #end: unknown;

  constructor(
    readonly socket: Socket,
    private readonly broker: Broker,
    settings: IClientOptions,
  ) {
    // The cache holds a buffer for each of 65,536 numbers.
    const ours = { reconnectPeriod: 0, timerVariant: "native", writeCache: false } as const;
    this.#client = new MqttClient(() => socket, { ...settings, ...ours });
    this.#client
      .on("error", (error) => this.#close(withMosquittosReason(error)))
      .on("disconnect", ({ reasonCode: code }) =>
        this.#close(Object.assign(new Error(`it disconnected with reason ${code}`), { code })),
      )
      .on("packetreceive", ({ cmd }) => {
        if (cmd !== "pingresp" || !this.#ping) return;
        this.#ping.answeredAt ??= broker.clock.monotonic();
        this.#changed.wake();
      });
    socket
      .on("error", (error) => this.#close(error))
      .on("close", () => {
        this.#close(new Error(`${formatAddress(broker.peer)}: it closed the connection`));
        setImmediate(() => this.#client.end(true));
      });
  }

  async logIn(): Promise<void> {
    let welcome: IConnackPacket | undefined;
    this.#client.once("connect", (packet) => ((welcome = packet), this.#changed.wake()));
    while (!welcome && !this.#end) await this.#changed.wait();
    if (welcome) return void (this.limits = welcome.properties ?? {});
    const reason = reasonOf(this.#end);
    if (reason !== undefined) throw loginFailure(reason, this.#words(this.#end));
    const cause = this.broker.explain(this.#end);
    if ("encrypted" in this.socket) throw cause;
    throw new Error(`${cause.message}. Check the port, and whether it wants TLS`, { cause });
  }

  leave(): void {
    this.socket.write(DISCONNECT);
  }

  /** Whether the connection has ended with no word from the broker. */
  get wasCut(): boolean {
    return this.#end !== undefined && !(this.#end instanceof TargetError) && reasonOf(this.#end) === undefined;
  }

  /** Sends bytes that the broker answers and passes on to nobody. */
  async pad(bytes: number): Promise<void> {
    let left = Math.ceil(bytes / PADDING_FILTER.length);
    const onAnswer = (error?: Error): void => {
      if (error) return this.#close(error);
      left--;
      this.#changed.wake();
    };
    for (let count = left; count > 0; count--) this.#client.unsubscribe(PADDING_FILTER, onAnswer);
    while (left > 0 && !this.#end) await this.#changed.wait();
    if (left > 0) throw this.#failureOf(this.#end);
  }

  /** Gives the number that the answer will carry. */
  publish(publication: Publication): number {
    const number = ++this.#lastNumber;
    const { clock, pace } = this.broker;
    this.#waitingTurn.push(() => this.#write(number, publication));
    // Timers that are due together fire in no fixed order, so each takes the oldest.
    const writeOldest = (): void => this.#waitingTurn.shift()!();
    const waitMs = pace.book();
    if (waitMs > 0) clock.after(waitMs, writeOldest);
    else writeOldest();
    return number;
  }

  async nextAnswer(): Promise<Answer> {
    const { clock } = this.broker;
    const quietSince = clock.monotonic();
    while (this.#answers.length === 0) {
      if (this.#end) {
        // The library hands out what it has read one tick at a time.
        await new Promise(setImmediate);
        if (this.#answers.length > 0) break;
        throw this.#failureOf(this.#end);
      }
      const timeoutMs = this.#watchSilence(clock.monotonic() - quietSince);
      if (!this.#end) await this.#changed.wait({ clock, timeoutMs });
    }
    return this.#answers.shift()!;
  }

  /** Mosquitto may hang up just after a refusal. The next message must not be taken for the cause of that. */
  async outlastRefusal(): Promise<void> {
    if (!this.#hasRefused || this.#end) return;
    this.#hasRefused = false;
    const { clock } = this.broker;
    const ping = this.#sendPing();
    const cancel = clock.after(this.#graceMs(), () => this.#close(new Error("no answer to a ping")));
    while (ping.answeredAt === undefined && !this.#end) await this.#changed.wait();
    cancel();
  }

  /**
   * Asks for the right to a topic: begins an empty message of QoS 2, and leaves before releasing it. Throws when that
   * is denied, and gives false when the broker does not say.
   */
  async tryTopic(topic: string): Promise<boolean> {
    let reason: number | undefined;
    const leave = (): void => {
      this.leave();
      this.#close(new Error("left"));
    };
    this.#client.on("packetreceive", (packet) => {
      if (packet.cmd !== "pubrec" && packet.cmd !== "puback") return;
      reason = packet.reasonCode ?? 0;
      leave();
    });
    let isSilent = false;
    const cancel = this.broker.clock.after(FIRST_GRACE_MS, () => ((isSilent = true), leave()));
    this.#client.publish(topic, "", { qos: 2 }, () => {});
    while (!this.#end) await this.#changed.wait();
    cancel();
    if (isSilent) return false;
    if (reason === undefined) throw this.#failureOf(this.#end);
    if (reason >= 0x80) throw publishFailure(reason, this.#words(`it takes nothing on ${topic} (reason ${reason})`));
    return true;
  }

  #write(number: number, { topic, payload, retain }: Publication): void {
    if (this.#end) return;
    const { clock, pace } = this.broker;
    const at = clock.monotonic();
    this.#onTheWay.set(number, { at, bytes: payload.length });
    this.#client.publish(topic, payload, { qos: 1, retain }, (error) => {
      // When the library gives up a connection, it fails the messages first and only then tells why.
      if (error && reasonOf(error) === undefined) return void setImmediate(() => this.#close(error));
      this.#onTheWay.delete(number);
      this.#slowAnswerMs = Math.max(clock.monotonic() - at, (this.#slowAnswerMs ?? 0) * 0.99);
      this.broker.silentConnections = 0;
      if (error) this.#hasRefused = true;
      else pace.taken();
      this.#answers.push({ number, failure: error ? this.#failureOf(error) : undefined });
      this.#changed.wake();
    });
  }

  /**
   * MQTT 3.1.1 cannot say no, so a broker drops a message in silence. A ping tells that from a slow link: it queues
   * behind the messages, so its answer shows that they have arrived. Gives the time until the next look.
   */
  #watchSilence(quietMs: number): number {
    const { broker } = this;
    const [oldest = Infinity] = this.#onTheWay.keys();
    if (this.#ping?.answeredAt !== undefined && oldest > this.#ping.behind) this.#ping = undefined;
    if (!this.#ping && (quietMs < PING_AFTER_MS || oldest === Infinity)) return PING_AFTER_MS;
    const { answeredAt } = this.#ping ?? this.#sendPing();
    const leftMs =
      answeredAt === undefined
        ? this.#deafAfterMs() - quietMs
        : this.#graceMs() - Math.min(quietMs, broker.clock.monotonic() - answeredAt);
    if (leftMs > 0) return leftMs;
    if (this.#slowAnswerMs === undefined) broker.silentConnections++;
    broker.pace.turnedAway();
    const text = this.#words("it leaves messages unanswered. It may have a quota");
    this.#close(new TargetError(answeredAt === undefined ? "retry" : "unanswered", text));
    return 0;
  }

  #graceMs(): number {
    return this.#slowAnswerMs === undefined
      ? FIRST_GRACE_MS * 2 ** this.broker.silentConnections
      : GRACE_MS + 4 * this.#slowAnswerMs;
  }

  /** A millisecond for each byte on the way allows for a link that has dropped to 8 kbit/s. */
  #deafAfterMs(): number {
    if (this.#slowAnswerMs === undefined || this.broker.pace.lastBurst < DEAF.burst) return Infinity;
    return [...this.#onTheWay.values()].reduce((sum, { bytes }) => sum + bytes, DEAF.afterMs + this.#graceMs());
  }

  #sendPing(): Ping {
    this.socket.write(PINGREQ);
    return (this.#ping = { behind: Math.max(0, ...this.#onTheWay.keys()) });
  }

  #failureOf(error: unknown): Error {
    const reason = reasonOf(error);
    if (reason === undefined) return asUnanswered(this.broker.explain(error));
    if (isOverQuota(reason)) this.broker.pace.turnedAway();
    return publishFailure(reason, this.#words(error));
  }

  #words(error: unknown): string {
    return `${formatAddress(this.broker.peer)}: ${errorMessage(error)}`;
  }

  #close(error: unknown): void {
    this.#end ??= error;
    this.#changed.wake();
    this.socket.destroy();
  }
}
