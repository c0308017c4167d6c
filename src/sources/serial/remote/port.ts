/** A port across the network: plain bytes for socket://, and Telnet with settings for rfc2217://. */
import { every, type CancelTimer, type Clock } from "../../../platform/clock.js";
import type { Port } from "../../../platform/serial-port.js";
import { printable } from "../../../record/printable.js";
import type { Warn } from "../access.js";
import type { PortUrl } from "../url.js";
import { Connection } from "./connection.js";
import { Rfc2217, type RemoteSettings } from "./rfc2217.js";
import { startsLikeTelnet } from "./telnet.js";

/** A server that cannot have its port accepts a connection all the same, and hangs up within this time. */
const PROBATION_MS = 500;
/** What ser2net then says. It is not the device's, and would otherwise be stored at every attempt. */
const REFUSAL = /^(?:((?:Port(?:'s device)? already in use|Device open failure)[^\r\n]{0,200})[\r\n]*)?$/;
const ANSWER_MS = 3000;
const BITS_A_BYTE = 10;

export class RemotePort implements Port {
  readonly #connection: Connection;
  readonly #protocol: Rfc2217 | undefined;
  #timers: CancelTimer[] = [];
  #hasHeard = false;
  #areAnswersDue = false;
  #isSwitchingRate = false;
  #quietTicks = 0;
  /** When the port will have sent all that we wrote. A probe waits its turn behind that. */
  #busyUntil = 0;

  constructor(
    url: PortUrl,
    private readonly settings: RemoteSettings,
    private readonly clock: Clock,
    private readonly warn: Warn,
  ) {
    const connection = (this.#connection = new Connection(url, clock, (bytes) => this.#receive(bytes)));
    if (url.scheme === "socket") return;
    this.#protocol = new Rfc2217(settings, {
      onData: (bytes) => connection.keep(bytes),
      send: (bytes) => void connection.send(bytes),
      onAnswer: (isForRate) => {
        if (isForRate && this.#isSwitchingRate) connection.readWaiting();
        if (isForRate) this.#isSwitchingRate = false;
        else if (this.#areAnswersDue) this.#judgeAnswers();
      },
    });
    // Queued until the connection is made, and so ahead of any answer to the server's own greeting.
    this.#protocol.telnet.greet();
  }

  /** Throws the cause if the server cannot be reached, or turns us away. */
  async open(deadAfterMs: number, signal: AbortSignal): Promise<void> {
    const [connection, protocol] = [this.#connection, this.#protocol];
    await connection.establish(deadAfterMs, signal);
    const refusal = (): RegExpExecArray | null => REFUSAL.exec(connection.peek().toString("latin1"));
    const isServed = (): boolean => !refusal() || (protocol?.isAgreed === true && protocol.unconfirmed.length === 0);
    await connection.until(isServed, signal, PROBATION_MS);
    if (connection.ending !== undefined && refusal()) {
      const words = refusal()![1];
      throw new Error(words ? `the server says "${printable(words)}"` : `${connection.ending} at once`);
    }
    if (!protocol) return;
    this.#timers = [
      this.clock.after(ANSWER_MS, () => this.#judgeAnswers()),
      every(this.clock, deadAfterMs / 3, () => this.#probeIfQuiet()),
    ];
  }

  read(signal: AbortSignal): Promise<Buffer | undefined> {
    return this.#connection.read(signal);
  }

  readWaiting(): Buffer {
    return this.#connection.readWaiting();
  }

  write(bytes: Buffer): number | undefined {
    if (this.#connection.ending !== undefined) return undefined;
    if (this.#protocol?.isSuspended || !this.#connection.send(this.#protocol?.telnet.encode(bytes) ?? bytes)) return 0;
    const sendingMs = (bytes.length * BITS_A_BYTE * 1000) / this.settings.baudRate;
    this.#busyUntil = Math.max(this.#busyUntil, this.clock.monotonic()) + sendingMs;
    return bytes.length;
  }

  async setBaudRate(baudRate: number): Promise<void> {
    this.#protocol?.setBaudRate(baudRate);
    this.#isSwitchingRate = this.#protocol?.isAgreed === true;
    await this.#connection.until(() => !this.#isSwitchingRate, undefined, ANSWER_MS);
    this.#isSwitchingRate = false;
  }

  /** Ends the connection, and leaves its last bytes to be read. Gives why it had ended already, if it had. */
  async hangUp(): Promise<string | undefined> {
    const { ending } = this.#connection;
    for (const cancel of this.#timers.splice(0)) cancel();
    await this.#connection.sayGoodbye();
    return ending;
  }

  async close(): Promise<void> {
    await this.hangUp();
  }

  #receive(bytes: Buffer): void {
    this.#quietTicks = 0;
    if (this.#protocol) return this.#protocol.telnet.push(bytes);
    if (!this.#hasHeard && startsLikeTelnet(bytes))
      this.warn("protocol", "the server speaks Telnet. Write rfc2217:// in place of socket://. [SERIAL_TELNET]");
    this.#hasHeard = true;
    this.#connection.keep(bytes);
  }

  #judgeAnswers(): void {
    const { isAgreed, unconfirmed } = this.#protocol!;
    this.#areAnswersDue = true;
    const trouble = !isAgreed
      ? "the server does not speak RFC 2217, so no setting is made. Turn that on there, or write socket://"
      : unconfirmed.length > 0 && `the server has not confirmed ${unconfirmed.join(", ")}. Check what its port can do`;
    this.warn("protocol", trouble ? `${trouble}. Reading it anyway. [SERIAL_NOT_SET]` : undefined);
  }

  /** Finds a server that hangs, or is gone behind a proxy, while some kernel still answers for it. */
  #probeIfQuiet(): void {
    const { telnet } = this.#protocol!;
    if (!telnet.answersProbes || this.#connection.isFull || this.clock.monotonic() < this.#busyUntil)
      this.#quietTicks = 0;
    else if (++this.#quietTicks === 2) telnet.probe();
    else if (this.#quietTicks > 2) this.#connection.end("the server does not answer");
  }
}
