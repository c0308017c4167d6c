/**
 * Holds what a port has sent until it is decoded. A UART cannot wait and the kernel keeps little for it, so reading
 * must go on while flash stalls or the decoder is still cold. At the limit it is the reader that waits: nothing is dropped.
 */
import { Wakeup } from "../../platform/wakeup.js";
import type { ByteStream } from "../source.js";

/** Decoded in one turn of the event loop. Between two turns every port is read. */
const SLICE_BYTES = 4096;
/** So little holds no other port up, and is not worth a turn of its own. */
const SHORT_BYTES = 1536;

export class Backlog implements ByteStream {
  readonly #slices: Buffer[] = [];
  readonly #shrunk = new Wakeup();
  #bytes = 0;

  constructor(
    private readonly stream: ByteStream,
    private readonly ready: () => Promise<void>,
    private readonly isBusy: () => boolean,
  ) {}

  push(bytes: Buffer): void {
    const wasEmpty = this.#bytes === 0;
    if (wasEmpty && bytes.length <= SHORT_BYTES && !this.isBusy()) return this.stream.push(bytes);
    for (let start = 0; start < bytes.length; start += SLICE_BYTES)
      this.#slices.push(Buffer.from(bytes.subarray(start, start + SLICE_BYTES)));
    this.#bytes += bytes.length;
    if (wasEmpty) void this.#drain();
  }

  async shrinkBelow(limitBytes: number, signal: AbortSignal): Promise<void> {
    while (this.#bytes >= limitBytes && !signal.aborted) await this.#shrunk.wait({ signal });
  }

  end(): void {
    while (this.#bytes > 0) this.#passOne();
    this.stream.end();
  }

  async #drain(): Promise<void> {
    while (this.#bytes > 0) {
      await this.ready();
      this.#passOne();
      this.#shrunk.wake();
    }
  }

  #passOne(): void {
    const slice = this.#slices.shift();
    if (!slice) return;
    this.#bytes -= slice.length;
    this.stream.push(slice);
  }
}
