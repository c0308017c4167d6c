/** Sorts a stream into defmt's frames, each ended by a zero, and text. Espressif's printer also opens each with ff 00. */
import type { Draft } from "../../../record/record.js";
import { endsInLine, isText, Leftovers } from "../leftovers.js";
import type { Cutter, FrameStream } from "../stream.js";
import { continuesPanic, crashOf } from "./panic.js";
import { MAX_FRAME_BYTES, undoRzcobs } from "./rzcobs.js";

/** A frame has a byte that is no text at least every 135. */
const SURE_TEXT_BYTES = 256;
const MAX_TRIED_LINES = 8;
const OPENER = 0xff;
const LF = 0x0a;

export class DefmtCutter implements Cutter {
  #held = Buffer.allocUnsafe(SURE_TEXT_BYTES);
  #length = 0;
  /** Spares looking again at every LF. */
  #mayBeText = true;
  #hasOpeners = false;
  #isOpened = false;
  #panic: Draft[] | undefined;
  readonly #leftovers: Leftovers;

  constructor(private readonly stream: FrameStream) {
    this.#leftovers = new Leftovers(stream);
  }

  get isHolding(): boolean {
    return this.#length > 0 || this.#panic !== undefined;
  }

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      if (byte === 0) {
        if (this.#length === 1 && this.#held[0] === OPENER) this.#open();
        else if (this.#length > 0) this.#sort(this.#take());
        continue;
      }
      if (this.#length === MAX_FRAME_BYTES) this.#release(this.#take());
      if (this.#length === this.#held.length) this.#held = Buffer.concat([this.#held], this.#length * 2);
      this.#held[this.#length++] = byte;
      if (byte === LF && this.#mayBeText) this.#endLine();
    }
  }

  /** Half a frame outlives a silence, since a firmware may drain a few bytes at a time. */
  flush(isEnd: boolean): void {
    const held = this.#held.subarray(0, this.#length);
    if (isEnd || endsInLine(held) || (this.#isBetweenFrames && isText(held))) this.#release(this.#take());
    this.#endPanic();
  }

  get #isBetweenFrames(): boolean {
    return this.#hasOpeners && !this.#isOpened;
  }

  #endLine(): void {
    if (!this.#isBetweenFrames && this.#length < SURE_TEXT_BYTES) return;
    this.#mayBeText = isText(this.#held.subarray(0, this.#length));
    if (this.#mayBeText) this.#release(this.#take());
  }

  #take(): Buffer {
    const chunk = this.#held.subarray(0, this.#length);
    this.#length = 0;
    this.#mayBeText = true;
    return chunk;
  }

  #open(): void {
    this.#length = 0;
    this.#hasOpeners = this.#isOpened = true;
  }

  #sort(chunk: Buffer): void {
    const last = chunk.length - 1;
    const before = chunk[last] === OPENER ? chunk.subarray(0, last) : undefined;
    const draft = this.stream.read(chunk)?.[0];
    if (draft) {
      this.#hasOpeners = this.#isOpened;
      this.#emit(draft);
    } else if (before && (!undoRzcobs(chunk) || isText(before) || endsInLine(before))) {
      this.#release(before);
      return this.#open();
    } else this.#sortUnread(chunk);
    this.#isOpened = false;
  }

  /** With no opener, a frame follows a line directly. */
  #sortUnread(chunk: Buffer): void {
    const lineEnds: number[] = [];
    for (let end = 0; (end = chunk.indexOf(LF, end) + 1) > 0;)
      if (endsInLine(chunk.subarray(0, end))) lineEnds.push(end);
    const starts = lineEnds.slice(-MAX_TRIED_LINES).reverse();
    for (const start of starts) {
      const draft = this.stream.read(chunk.subarray(start))?.[0];
      if (!draft) continue;
      this.#release(chunk.subarray(0, start));
      return this.#emit(draft);
    }
    const rest = chunk.subarray(starts.find((start) => isText(chunk.subarray(0, start))) ?? 0);
    this.#release(chunk.subarray(0, chunk.length - rest.length));
    if (rest.length > 1 && undoRzcobs(rest)) this.stream.onUnread(rest);
    else if (rest.length === 0 || endsInLine(rest)) this.#release(rest);
    else this.stream.onDamage(rest);
  }

  #release(bytes: Buffer): void {
    this.#endPanic();
    this.#leftovers.push(bytes);
    this.#leftovers.flush();
  }

  #emit(draft: Draft): void {
    if (this.#panic && continuesPanic(this.#panic, draft)) return void this.#panic.push(draft);
    this.#endPanic();
    if (draft.event === "crash") this.#panic = [draft];
    else this.stream.place(draft);
  }

  #endPanic(): void {
    if (this.#panic) this.stream.place(crashOf(this.#panic));
    this.#panic = undefined;
  }
}
