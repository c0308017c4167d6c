/**
 * A TCP connection that is read as a port is: bytes wait until they are asked for, and when too many wait it is the
 * server that is held up. The kernel watches for a dead peer, which costs the agent no wakings.
 */
import { readSync } from "node:fs";
import { connect, type Socket } from "node:net";
import type { Address } from "../../../config/options.js";
import { attempt } from "../../../platform/attempt.js";
import type { Clock } from "../../../platform/clock.js";
import { errorCode, errorMessage } from "../../../platform/errors.js";
import { loadLibc } from "../../../platform/libc.js";
import { Wakeup } from "../../../platform/wakeup.js";

const CONNECT_MS = 10_000;
const BUFFER_BYTES = 64 * 1024;
/** On leaving: more than the kernel holds for a socket, so that all it has acknowledged is read. */
const LAST_BYTES = 8 * 1024 * 1024;
const GOODBYE_MS = 1000;
const [IPPROTO_TCP, TCP_KEEPINTVL, TCP_KEEPCNT, TCP_USER_TIMEOUT] = [6, 5, 6, 18];
const LONGEST_KEEPALIVE_S = 32767;

const CAUSES: Record<string, string> = {
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "the server reset the connection",
  EHOSTUNREACH: "the host cannot be reached",
  ENETUNREACH: "the network cannot be reached",
  ENOTFOUND: "the host's name is not known",
  EAI_AGAIN: "the host's name cannot be looked up",
  ETIMEDOUT: "the server does not answer",
};

/** Node has no public way to it. Negative while there is none. */
function descriptorOf(socket: Socket): number {
  return (socket as { _handle?: { fd: number } })._handle?.fd ?? -1;
}

/** Node closes a socket as soon as a write fails, though what the peer sent before it hung up is still to be read. */
function readBeforeClosing(socket: Socket, buffer: Buffer, onRead: (length: number) => void): void {
  const destroy = socket._destroy.bind(socket);
  socket._destroy = (error, done) => {
    for (let length; error && (length = attempt(() => readSync(descriptorOf(socket), buffer)));) onRead(length);
    destroy(error, done);
  };
}

export class Connection {
  /** Why it has ended, once it has. */
  ending: string | undefined;
  readonly #socket: Socket;
  readonly #changed = new Wakeup();
  #chunks: Buffer[] = [];
  #waitingBytes = 0;
  #limitBytes = BUFFER_BYTES;

  /** `receive` gets what comes off the wire, and hands the device's part of it to `keep`. */
  constructor(
    { host, port }: Address,
    private readonly clock: Clock,
    receive: (bytes: Buffer) => void,
  ) {
    const buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
    // With `onread` Node holds no bytes of its own, which it would drop when the connection is reset.
    const callback = (length: number): boolean => {
      receive(buffer.subarray(0, length));
      this.#changed.wake();
      return !this.isFull;
    };
    this.#socket = connect({ host, port, noDelay: true, onread: { buffer, callback } })
      .on("connect", () => this.#changed.wake())
      .on("error", (error) => this.end(CAUSES[errorCode(error) ?? ""] ?? errorMessage(error)))
      .on("end", () => this.end("the server closed the connection"));
    readBeforeClosing(this.#socket, buffer, callback);
  }

  get isFull(): boolean {
    return this.#waitingBytes >= this.#limitBytes;
  }

  /** Throws the cause if there is no connection. */
  async establish(deadAfterMs: number, signal: AbortSignal): Promise<void> {
    const socket = this.#socket;
    let isConnected = false;
    socket.once("connect", () => (isConnected = true));
    await this.until(() => isConnected, signal, Math.min(deadAfterMs, CONNECT_MS));
    if (!isConnected && this.#waitingBytes === 0) {
      this.end(CAUSES.ETIMEDOUT!);
      throw new Error(this.ending);
    }
    const seconds = (share: number): number => Math.min(Math.ceil((deadAfterMs / 1000) * share), LONGEST_KEEPALIVE_S);
    socket.setKeepAlive(true, seconds(1 / 2) * 1000);
    // Node cannot set these. Without the last, bytes that were typed at a dead peer would be retried for 15 minutes.
    const options = [
      [TCP_KEEPINTVL, seconds(1 / 10)],
      [TCP_KEEPCNT, 5],
      [TCP_USER_TIMEOUT, Math.min(deadAfterMs, 2 ** 31 - 1)],
    ] as const;
    const libc = await loadLibc();
    const fd = descriptorOf(socket);
    for (const [name, value] of options)
      attempt(() =>
        libc.call("int setsockopt(int, int, int, void *, uint32_t)", fd, IPPROTO_TCP, name, Int32Array.of(value), 4),
      );
  }

  /** Waits for the condition, the connection's end, the signal or the limit, whichever comes first. */
  async until(isMet: () => boolean, signal?: AbortSignal, limitMs?: number): Promise<void> {
    const { clock } = this;
    const giveUpAt = clock.monotonic() + (limitMs ?? Infinity);
    while (!isMet() && this.ending === undefined && !signal?.aborted && clock.monotonic() < giveUpAt)
      await this.#changed.wait({ signal, clock, timeoutMs: limitMs && giveUpAt - clock.monotonic() });
  }

  keep(bytes: Buffer): void {
    if (bytes.length > 0) this.#chunks.push(Buffer.from(bytes));
    this.#waitingBytes += bytes.length;
  }

  peek(): Buffer {
    return Buffer.concat(this.#chunks);
  }

  readWaiting(): Buffer {
    const bytes = this.peek();
    if (this.isFull) this.#socket.resume();
    [this.#chunks, this.#waitingBytes] = [[], 0];
    return bytes;
  }

  async read(signal: AbortSignal): Promise<Buffer | undefined> {
    await this.until(() => this.#waitingBytes > 0, signal);
    return this.#waitingBytes > 0 && !signal.aborted ? this.readWaiting() : undefined;
  }

  /** Gives whether the bytes were taken: they are not while the server has too many still to read. */
  send(bytes: Buffer): boolean {
    const hasRoom = this.#socket.writable && this.#socket.writableLength < BUFFER_BYTES;
    if (hasRoom) this.#socket.write(bytes);
    return hasRoom;
  }

  /** Takes in what is still on its way, and lets the server free its port for the next client. */
  async sayGoodbye(): Promise<void> {
    this.#limitBytes = LAST_BYTES;
    if (this.ending === undefined) this.#socket.end().resume();
    await this.until(() => this.isFull, undefined, GOODBYE_MS);
    this.end("the agent closed the connection");
  }

  end(reason: string): void {
    this.ending ??= reason;
    this.#socket.destroy();
    this.#changed.wake();
  }
}
