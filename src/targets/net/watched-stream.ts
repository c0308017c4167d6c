/** A TCP or TLS stream that tells how far the peer's TCP has acknowledged what was written. */
import type { Socket } from "node:net";
import type { Clock } from "../../platform/clock.js";
import type { SendQueueGauge } from "../../platform/send-queue.js";
import { Wakeup } from "../../platform/wakeup.js";

/** A write tells of its progress only when all of it is with the kernel. */
const SLICE_BYTES = 16 * 1024;
const LONGEST_POLL_MS = 500;
const SETTLING_POLL_MS = 50;
/** A receiver says nothing as a rule. One that begins like this has not understood us. */
const OBJECTIONS = [
  ["\x15\x03", "that port speaks TLS. Turn TLS on, or check the port"],
  ["HTTP/", "it answers in HTTP, so it takes no plain messages. Check the port"],
] as const;
const OPENING_LENGTH = 5;
/** Within the second that a target has for closing. */
const FAREWELL_MS = 900;

export class WatchedStream {
  /** Whether the peer had stopped reading, at the last look. */
  isPeerFull = false;
  /** The most that the peer has offered to take at once, and how much of that its unread bytes took up at the last look. */
  widestWindowBytes = 0;
  unreadBytes = 0;
  closedAt: number | undefined;
  /** What is wrong, if the peer's answer shows that it has taken nothing. */
  objection: string | undefined;
  #opening = "";
  /** When the peer has had time to object to the first bytes. */
  #trustedAt = Infinity;
  #writtenBytes = 0;
  #acknowledgedBytes = 0;
  /** Where each slice ends that is not acknowledged yet. */
  readonly #sliceEnds: number[] = [];
  readonly #changed = new Wakeup();

  constructor(
    readonly socket: Socket,
    private readonly clock: Clock,
    private readonly gauge: SendQueueGauge,
    private readonly settleMs: number,
  ) {
    // The last chance to ask, for a peer that hangs up as soon as it has read.
    socket.prependListener("end", () => this.#measure());
    socket.on("data", (chunk: Buffer) => this.#hear(chunk));
    socket.resume().on("close", () => {
      this.closedAt = clock.monotonic();
      this.#changed.wake();
    });
  }

  get isOpen(): boolean {
    return this.socket.writable && !this.socket.readableEnded;
  }

  /** A peer with bytes unread would have reset the connection instead. */
  get hasEndedInOrder(): boolean {
    return this.socket.readableEnded && !this.socket.errored;
  }

  /** A server that wants TLS or a certificate acknowledges the first bytes too, and only then hangs up. */
  get isTrusted(): boolean {
    return !this.objection && (this.closedAt ?? this.clock.monotonic()) >= this.#trustedAt;
  }

  /** Says whether all was acknowledged before the connection ended. `onProgress` gets how much of it is. */
  async write(bytes: Buffer, onProgress: (bytes: number) => void = () => {}): Promise<boolean> {
    const [start, since] = [this.#writtenBytes, this.clock.monotonic()];
    this.#writeSlices(bytes);
    for (let done = 0; ;) {
      this.#measure();
      if (this.isTrusted && this.#acknowledgedBytes - start > done)
        onProgress((done = this.#acknowledgedBytes - start));
      if (done === bytes.length) return true;
      if (this.closedAt !== undefined) return false;
      const isSettling = this.#acknowledgedBytes > 0 && !this.isTrusted;
      // This wait is our own, and must not run into the timeout.
      if (isSettling) onProgress(done);
      // No event tells of an acknowledgement. The looks grow rarer as the wait grows longer.
      const timeoutMs = Math.min(
        1 + (this.clock.monotonic() - since) / 4,
        isSettling ? SETTLING_POLL_MS : LONGEST_POLL_MS,
      );
      await this.#changed.wait({ clock: this.clock, timeoutMs });
    }
  }

  /** Ends our side, and gives the peer a moment to read up to that and end its own. */
  async finish(): Promise<void> {
    this.socket.end();
    await this.#changed.wait({ clock: this.clock, timeoutMs: FAREWELL_MS });
    this.isPeerFull = !this.hasEndedInOrder;
  }

  #hear(chunk: Buffer): void {
    this.#opening += chunk.toString("latin1", 0, OPENING_LENGTH - this.#opening.length);
    this.objection = OBJECTIONS.find(([start]) => this.#opening.startsWith(start))?.[1];
    if (this.objection) this.socket.destroy();
  }

  #writeSlices(rest: Buffer): void {
    if (rest.length === 0) return this.#changed.wake();
    const slice = rest.subarray(0, SLICE_BYTES);
    this.socket.write(slice, (error) => {
      if (error || this.socket.destroyed) return;
      this.#sliceEnds.push((this.#writtenBytes += slice.length));
      this.#writeSlices(rest.subarray(slice.length));
    });
  }

  #measure(): void {
    const queue = this.gauge(this.socket);
    if (!queue) return;
    this.isPeerFull = queue.isPeerFull;
    this.widestWindowBytes = Math.max(this.widestWindowBytes, queue.windowBytes);
    this.unreadBytes = this.widestWindowBytes - queue.windowBytes;
    const reached = this.#writtenBytes - queue.unacknowledgedBytes;
    while (this.#sliceEnds[0]! <= reached) this.#acknowledgedBytes = this.#sliceEnds.shift()!;
    // Under TLS a slice is a record, and the peer can read no part of one.
    if (!("encrypted" in this.socket)) this.#acknowledgedBytes = Math.max(this.#acknowledgedBytes, reached);
    if (this.#acknowledgedBytes > 0)
      this.#trustedAt = Math.min(this.#trustedAt, this.clock.monotonic() + this.settleMs);
  }
}
