/** Finds frames that have a header but no delimiter, by trying each byte. It holds two frames at most. */
import { endsInLine, Leftovers } from "./leftovers.js";
import type { Cutter, FrameStream } from "./stream.js";

export interface Framing {
  /** 0 if no frame starts here. A length that runs past the end asks for that many bytes, to look again. */
  measure(bytes: Buffer, at: number, isInStep: boolean, isFinal: boolean): number;
  take(frame: Buffer): void;
  textStart?(bytes: Buffer): number;
  /** For a device that may print only text: whether a frame can start in these bytes. */
  mayStartIn?(bytes: Buffer): boolean;
  /** With no checksum, a frame that lost bytes passes for whole, and takes the start of the next. */
  mayOverrun?: boolean;
}

const NOTHING: Buffer = Buffer.alloc(0);

export class Scanner implements Cutter {
  readonly #leftovers: Leftovers;
  #held = NOTHING;
  /** So many of the held bytes are the last frame's. */
  #behind = 0;
  #wantedBytes = 0;
  /** Nothing but line ends has come since the last frame, or since the start. */
  #isInStep: boolean;
  #isAllText: boolean;

  constructor(
    private readonly stream: FrameStream,
    private readonly framing: Framing,
  ) {
    this.#leftovers = new Leftovers(stream, framing.textStart?.bind(framing));
    this.#isAllText = framing.mayStartIn !== undefined;
    this.#isInStep = !this.#isAllText;
  }

  get isHolding(): boolean {
    return this.#held.length > this.#behind || this.#leftovers.isHolding;
  }

  push(bytes: Buffer): void {
    if (this.#isAllText && this.#held.length === 0 && !this.framing.mayStartIn!(bytes))
      return this.stream.onText(bytes);
    // Copied, because sources reuse their read buffers.
    this.#held = Buffer.concat([this.#held, bytes]);
    if (this.#held.length >= this.#wantedBytes) this.#scan(false);
  }

  /** Half a frame outlives a silence, unless a line or a whole frame waits behind it. */
  flush(isEnd: boolean): void {
    if (isEnd || this.#isAllText || endsInLine(this.#held) || this.#hidesFrame()) this.#scan(true);
    this.#leftovers.flush();
  }

  #hidesFrame(): boolean {
    for (let at = this.#behind + 1; at < this.#held.length; at++) if (this.#measure(at, false, true) > 0) return true;
    return false;
  }

  /** `isFinal`: no more bytes are to be waited for. */
  #measure(at: number, isInStep: boolean, isFinal: boolean): number {
    const length = this.framing.measure(this.#held, at, isInStep, isFinal);
    return isFinal && at + length > this.#held.length ? 0 : length;
  }

  #scan(isFinal: boolean): void {
    const bytes = this.#held;
    let at = this.#behind;
    let skippedFrom = at;
    let lastFrame = 0;
    let wantedEnd = 0;
    while (at < bytes.length) {
      let start = at;
      let length = this.#measure(at, this.#isInStep, isFinal);
      if (length === 0 && lastFrame < at) [start, length] = this.#findOverrun(lastFrame, at, isFinal);
      if (start + length > bytes.length) {
        wantedEnd = start + length;
        break;
      }
      if (length === 0) {
        this.#isInStep &&= bytes[at] === 0x0a || bytes[at] === 0x0d;
        lastFrame = ++at;
        continue;
      }
      if (skippedFrom < at) this.#skip(bytes.subarray(skippedFrom, at));
      this.#leftovers.flush();
      if (start < at) this.stream.onDamage(bytes.subarray(lastFrame, start));
      this.#isAllText = false;
      this.#isInStep = true;
      skippedFrom = at = start + length;
      lastFrame = this.framing.mayOverrun ? start : at;
      this.framing.take(bytes.subarray(start, at));
    }
    this.#skip(bytes.subarray(skippedFrom, at));
    this.#held = lastFrame < bytes.length ? bytes.subarray(lastFrame) : NOTHING;
    this.#behind = at - lastFrame;
    this.#wantedBytes = wantedEnd - lastFrame;
  }

  /** A frame that starts inside the last one and runs past its end. */
  #findOverrun(lastFrame: number, end: number, isFinal: boolean): [start: number, length: number] {
    for (let start = end - 1; start > lastFrame; start--) {
      const length = this.#measure(start, false, isFinal);
      if (start + length > end) return [start, length];
    }
    return [end, 0];
  }

  #skip(bytes: Buffer): void {
    if (this.#isAllText) this.stream.onText(bytes);
    else if (bytes.length > 0) this.#leftovers.push(bytes);
  }
}
