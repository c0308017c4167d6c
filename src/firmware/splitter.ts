/**
 * Sorts a stream into frames, text and damage, the same however it is split into reads. It holds one frame's worth of
 * bytes, and one frame of a build that it has not met: only the next frame can tell that from a damaged one.
 */
import { isUtf8 } from "node:buffer";
import { MAX_FRAME_BYTES, readFrame, readStatus, undoCobs, type Frame } from "./wire.js";

export interface SplitterListener {
  onFrame(frame: Frame): void;
  onText(bytes: Buffer): void;
  /** The text so far is followed by a zero, which is held back in case it opens a frame. */
  onZero(): void;
  /** `wasFrame`: the bytes began as a frame does. */
  onDamage(byteCount: number, wasFrame: boolean): void;
  /** Whether a known build could have sent this. */
  recognises(frame: Frame): boolean;
}

const CONTROL = /[\x00-\x06\x0b\x0c\x0e-\x1a\x1c-\x1f]/;
const FLOW_CONTROL_AT_EDGE = /(?<=^|[\r\n])[\x11\x13]+|[\x11\x13]+(?=[\r\n]|$)/g;
const ENDS_LINE = /[ -~]{4}[\r\n]*\n$/;
const LINES = /[\t\x1b -~]{4,}\r?\n/g;
const PRINTABLE_END = /[\t\r\n\x1b -~]*$/;
/** Two zeros stand between two frames. */
const MAX_ZEROS = 2;

export class FrameSplitter {
  readonly #held = Buffer.allocUnsafe(MAX_FRAME_BYTES + 1);
  #heldBytes = 0;
  /** What has come since the last zero is too long for a frame. */
  #isPassingText: boolean;
  /** The last zero was one that opens a frame, as far as can be told. */
  #isOpened = false;
  /** Zeros that belong to the text, should this turn out not to be a shim's stream. */
  #zeros = 0;
  #tag: number | undefined;
  #provenTag: number | undefined;
  #stranger: { frame: Frame; raw: Buffer } | undefined;

  /** Unless `isShim`, everything is text until a frame proves itself. */
  constructor(
    private readonly listener: SplitterListener,
    private isShim: boolean,
  ) {
    this.#isPassingText = !isShim;
  }

  get isPassingText(): boolean {
    return this.#isPassingText;
  }

  get isHolding(): boolean {
    return this.#heldBytes > 0 || this.#stranger !== undefined || this.#zeros > 0;
  }

  push(bytes: Buffer): void {
    for (let start = 0; start < bytes.length;) {
      const zero = bytes.indexOf(0, start);
      const end = zero === -1 ? bytes.length : zero;
      if (end > start) this.#take(bytes.subarray(start, end));
      if (zero !== -1) this.#endChunk();
      start = end + 1;
    }
  }

  /** Half a frame outlives a silence, since a firmware may drain a few bytes at a time. */
  flush(isEnd: boolean): void {
    const chunk = this.#held.subarray(0, this.#heldBytes);
    if (this.#stranger && this.isShim && this.#tag === undefined) {
      // With no build to compare it to, it is more likely whole than not. It is kept unread.
      this.listener.onFrame(this.#stranger.frame);
      this.#stranger = undefined;
    }
    if (isEnd || !this.isShim) this.#rejectStranger();
    if (isEnd || !this.isShim || this.#isText(chunk) || ENDS_LINE.test(chunk.toString("latin1"))) {
      this.#release(chunk);
      if (chunk.length > 0) this.#isOpened = false;
      // After a stray zero on a console of text, later lines are not held up.
      this.#isPassingText ||= !this.isShim && chunk.length > 0;
      this.#heldBytes = 0;
    }
  }

  #take(bytes: Buffer): void {
    if (this.#isPassingText) return this.listener.onText(bytes);
    const taken = bytes.copy(this.#held, this.#heldBytes);
    this.#heldBytes += taken;
    if (this.#heldBytes <= MAX_FRAME_BYTES) return;
    this.#release(this.#held, true);
    this.#heldBytes = 0;
    this.#isPassingText = true;
    if (taken < bytes.length) this.listener.onText(bytes.subarray(taken));
  }

  #endChunk(): void {
    const chunk = this.#held.subarray(0, this.#heldBytes);
    this.#isOpened = chunk.length === 0 || !this.#sort(chunk);
    this.#heldBytes = 0;
    this.#isPassingText = false;
    if (!this.isShim && !this.#stranger) this.listener.onZero();
    if (this.isShim || ++this.#zeros <= MAX_ZEROS) return;
    this.#rejectStranger();
    this.#zeros--;
    this.listener.onText(Buffer.alloc(1));
  }

  /** Gives whether the zero after the chunk closed a frame. */
  #sort(chunk: Buffer): boolean {
    const frame = readFrame(undoCobs(chunk));
    if (frame && this.#isTrusted(frame)) {
      this.isShim = true;
      this.#zeros = 0;
      this.#tag = frame.tag;
      if (this.#stranger?.frame.tag === frame.tag) this.listener.onFrame(this.#stranger.frame);
      else this.#rejectStranger();
      this.#stranger = undefined;
      this.listener.onFrame(frame);
      return true;
    }
    const isText = this.#isText(chunk);
    if (frame && this.#isOpened && !isText) {
      this.#rejectStranger();
      this.#stranger = { frame, raw: Buffer.concat([Buffer.alloc(this.#zeros), chunk]) };
      this.#zeros = 0;
      return true;
    }
    // A frame whose first zero was hit still counts as a frame.
    this.#isOpened ||= this.#tag !== undefined && readFrame(undoCobs(chunk.subarray(1)))?.tag === this.#tag;
    this.#release(chunk);
    return this.#isOpened && !isText;
  }

  #isTrusted(frame: Frame): boolean {
    if (readStatus(frame)) this.#provenTag = frame.tag;
    if (frame.tag === this.#tag || frame.tag === this.#provenTag) return true;
    const before = this.#stranger?.frame;
    if (before?.tag === frame.tag && (frame.sequence - before.sequence + 128) % 128 === 1) return true;
    return this.#tag === undefined && this.listener.recognises(frame);
  }

  #isText(chunk: Buffer): boolean {
    const text = chunk.toString("latin1").replace(FLOW_CONTROL_AT_EDGE, "");
    if (CONTROL.test(text)) return false;
    return this.#isOpened ? ENDS_LINE.test(text) : text.endsWith("\n") || isUtf8(chunk);
  }

  #rejectStranger(): void {
    const raw = this.#stranger?.raw;
    this.#stranger = undefined;
    if (raw && this.isShim) this.listener.onDamage(raw.length, true);
    else if (raw) this.listener.onText(raw);
  }

  /** Lets go of bytes that are no frame. Lines are saved from them: a reset can put a banner after half a frame. */
  #release(chunk: Buffer, goesOn = false): void {
    if (!this.isShim) {
      this.#rejectStranger();
      this.listener.onText(Buffer.concat([Buffer.alloc(this.#zeros), chunk]));
      this.#zeros = 0;
    } else if (chunk.length === 0 || this.#isText(chunk) || (goesOn && !this.#isOpened)) {
      this.listener.onText(chunk);
    } else {
      const text = chunk.toString("latin1");
      const end = goesOn ? PRINTABLE_END.exec(text)![0] : "";
      const saved =
        (text
          .slice(0, text.length - end.length)
          .match(LINES)
          ?.join("") ?? "") + end;
      this.listener.onText(Buffer.from(saved, "latin1"));
      if (saved.length < text.length) this.listener.onDamage(text.length - saved.length, this.#isOpened);
    }
  }
}
