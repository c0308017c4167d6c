/** Finds Zephyr's frames in a stream, whether they come as bytes or as hex digits. */
import { gapDraft } from "../../record/gap.js";
import { findText } from "./leftovers.js";
import type { Framing } from "./scanner.js";
import type { FrameStream } from "./stream.js";
import type { ZephyrTable } from "./tables.js";
import { DROPPED, layoutsOf, LEVELS, MAX_FRAME_BYTES, MESSAGE, parseMessage, readUnsigned } from "./zephyr-frames.js";
import type { Message } from "./zephyr-frames.js";

const MARKER = Buffer.from("##ZLOGV1##");
const DROP_BYTES = 3;
const DIGIT_ZERO = 0x30;
const NIBBLES = Int8Array.from({ length: 256 }, (_, byte) =>
  "0123456789abcdef".indexOf(String.fromCharCode(byte).toLowerCase()),
);
const HEX_REMAINS = /^(?:\S*[0-9a-f]{12}|[0-9a-f]+(?=\s*$))/i;

const unhexed = Buffer.allocUnsafe(MAX_FRAME_BYTES);

/** Fills `unhexed`, and gives the characters that it takes, or 0. A terminal may have broken the digits into lines. */
function unhex(bytes: Buffer, at: number, count: number): number {
  let next = at;
  for (let digits = 0, breaks = 0; digits < count * 2; next++) {
    const byte = bytes[next];
    if (byte === undefined) return next - at + count * 2 - digits;
    if ((byte === 0x0a || byte === 0x0d) && ++breaks <= 2) continue;
    if (NIBBLES[byte] === -1) return 0;
    unhexed[digits >> 1] = (digits % 2 ? unhexed[digits >> 1]! << 4 : 0) | NIBBLES[byte]!;
    digits++;
    breaks = 0;
  }
  return next - at;
}

export class ZephyrFraming implements Framing {
  readonly mayOverrun = true;
  /** Undefined until a frame has shown it. */
  #isHex: boolean | undefined;
  #hasBegun = false;
  #table: ZephyrTable | undefined;
  /** To try first: the last frame's, or else the table's. */
  #layouts = layoutsOf(undefined);
  /** Of the frame that was measured last, unless that is a report of drops. */
  #message: Message | undefined;
  #unhexedBytes = 0;

  constructor(private readonly stream: FrameStream) {}

  /**
   * Any three bytes could report drops. They count straight after a frame, or at the start if a frame follows. After a
   * lost digit all hex is out of step, so there no stray digits may follow.
   */
  measure(bytes: Buffer, at: number, isInStep: boolean, isFinal: boolean): number {
    const length = this.#measureOne(bytes, at, isInStep);
    if (length === 0 || this.#message || bytes[at] === MARKER[0]) return length;
    const following = bytes[at + length];
    const isLast = following === undefined ? isFinal : NIBBLES[following] === -1;
    if (this.#hasBegun && (bytes[at] !== DIGIT_ZERO || isLast)) return length;
    if (at + length >= bytes.length) return length + (at + length === bytes.length ? 1 : 0);
    const next = this.#measureOne(bytes, at + length, false);
    return at + length + next > bytes.length ? length + next : next && this.#measureOne(bytes, at, isInStep);
  }

  #measureOne(bytes: Buffer, at: number, isInStep: boolean): number {
    const first = bytes[at]!;
    if (first <= DROPPED) return this.#measureBytes(bytes, at, isInStep && this.#isHex !== true);
    if (first === DIGIT_ZERO) return this.#measureHex(bytes, at, isInStep && this.#isHex !== false);
    if (first !== MARKER[0]) return 0;
    const start = bytes.subarray(at, at + MARKER.length);
    return start.equals(MARKER.subarray(0, start.length)) ? MARKER.length : 0;
  }

  take(taken: Buffer): void {
    this.#hasBegun = true;
    if (taken[0] === MARKER[0]) return void (this.#isHex = undefined);
    const { stream } = this;
    this.#isHex = taken[0] === DIGIT_ZERO;
    const frame = this.#isHex ? unhexed.subarray(0, this.#unhexedBytes) : taken;
    if (!this.#message) {
      const lost = readUnsigned(frame, 1, 2, this.#layouts[0]!);
      return stream.place(gapDraft({ reason: "device", lost }));
    }
    const { layout, level } = this.#message;
    this.#layouts = [layout];
    const draft = stream.read(frame)?.[0];
    if (!draft) return stream.onUnread(frame, { level: LEVELS[level] });
    // printk makes a line of several calls, or several lines of one.
    const isPiece = level === 0 && (stream.isInLine || !/^[^\n]+\n$/.test(draft.message));
    if (isPiece) return stream.onText(Buffer.from(draft.message));
    if (draft.message.endsWith("\n")) draft.message = draft.message.replace(/\r?\n$/, "");
    stream.interpret(draft);
  }

  /** What is left of a frame in hex must not pass for text, which `redact` would let through. */
  textStart(bytes: Buffer): number {
    const remains = this.#isHex === false ? undefined : HEX_REMAINS.exec(bytes.toString("latin1"))?.[0].length;
    if (remains === undefined) return findText(bytes);
    const rest = bytes.subarray(remains);
    return rest.includes(" ") ? remains + findText(rest) : bytes.length;
  }

  #measureBytes(bytes: Buffer, at: number, isInStep: boolean): number {
    this.#message = undefined;
    if (bytes[at] !== MESSAGE)
      return bytes[at] === DROPPED && isInStep && (bytes[at + 1] !== 0 || bytes[at + 2] !== 0) ? DROP_BYTES : 0;
    const table = this.stream.tables.get("zephyr-dictionary");
    if (table !== this.#table) this.#layouts = layoutsOf((this.#table = table));
    // A frame of another layout is still a frame, which the right table will read.
    const found = parseMessage(bytes, at, this.#layouts) || parseMessage(bytes, at, layoutsOf(undefined));
    if (typeof found === "number") return found;
    this.#message = found;
    return found.end - at;
  }

  #measureHex(bytes: Buffer, at: number, isInStep: boolean): number {
    for (let count = DROP_BYTES; ;) {
      const length = unhex(bytes, at, count);
      if (length === 0 || at + length > bytes.length) return length;
      const wanted = this.#measureBytes(unhexed.subarray(0, count), 0, isInStep);
      this.#unhexedBytes = wanted;
      if (wanted <= count) return wanted === count ? length : unhex(bytes, at, wanted);
      count = wanted;
    }
  }
}
