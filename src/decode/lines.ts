/** Cuts bytes into lines, the same however they are split into reads. It holds at most one line's limit. */
import { isUtf8 } from "node:buffer";
import { isFiller, withoutFiller, withoutLeadingFiller, withoutLeadingFillerBytes } from "./filler.js";

/** What was wrong with a line. Most lines have nothing. */
export interface LineDamage {
  /** Its bytes, escaped, when they were not UTF-8. */
  raw?: string;
  /** How many bytes were cut from its end. */
  truncatedBytes?: number;
}

type OnLine = (text: string, damage?: LineDamage) => void;

const LF = 0x0a;
const CR = 0x0d;
const MAX_BLANK_LINES = 100;
const MAX_LEAD_BYTES = 64;

export function escapeBytes(bytes: Buffer): string {
  return bytes
    .toString("latin1")
    .replace(/[^ -[\]-~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function unescapeBytes(escaped: string): Buffer {
  const bytes = Buffer.from(escaped).toString("latin1");
  return Buffer.from(
    bytes.replace(/\\x([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    "latin1",
  );
}

const TERMINAL_ESCAPE = /\x1b\[[0-?]{0,64}[ -/]{0,4}[@-~]/g;

export function withoutEscapes(text: string): string {
  return text.replace(TERMINAL_ESCAPE, "");
}

function isBlank(text: string): boolean {
  return withoutFiller(withoutEscapes(text)).trim() === "";
}

/** Drops a character that the limit cut in two. */
function wholeCharacters(bytes: Buffer): Buffer {
  for (let cut = 0; cut < Math.min(4, bytes.length); cut++) {
    if (isUtf8(bytes.subarray(0, bytes.length - cut))) return bytes.subarray(0, bytes.length - cut);
  }
  return bytes;
}

export class LineCutter {
  /** The filler before the line. Only `raw` shows it, and it does not count towards the limit. */
  #lead = "";
  #held: Buffer[] = [];
  #heldBytes = 0;
  #truncatedBytes = 0;
  /** Filler that runs past the limit is no loss. */
  #hasLostText = false;
  /** With `keepsLastRedraw`: what the line said at its last CR. */
  #drawn: { text: string; damage?: LineDamage } | undefined;
  /** A line has ended without its LF, at a CR or in silence. If the LF does come, it is no blank line. */
  #owesLineFeed = false;
  /** Further CRs after that. Before an LF they are nothing; before text they were blank lines. */
  #extraReturns = 0;

  constructor(
    private readonly maxLineBytes: number,
    private readonly onLine: OnLine,
    /** A CR does not end a line: the text after it takes the place of the text before. */
    private readonly keepsLastRedraw = false,
  ) {}

  get isHolding(): boolean {
    return this.#heldBytes > 0 || this.#drawn !== undefined;
  }

  push(bytes: Buffer): void {
    // Whole lines of valid text are decoded in one go, which is several times cheaper than one by one.
    const start = this.#heldBytes > 0 ? bytes.indexOf(LF) + 1 : 0;
    const end = bytes.lastIndexOf(LF) + 1;
    if (end <= start || end - start > this.maxLineBytes || !isUtf8(bytes.subarray(start, end)))
      return this.#pushBytes(bytes);
    this.#pushBytes(bytes.subarray(0, start));
    this.#pushText(bytes.toString("utf8", start, end));
    this.#pushBytes(bytes.subarray(end));
  }

  /** Adds to the line, whatever line ends the bytes hold. */
  hold(given: Buffer): void {
    const bytes = this.#heldBytes === 0 ? withoutLeadingFillerBytes(given) : given;
    if (bytes !== given)
      this.#lead += given.toString(
        "latin1",
        0,
        Math.min(given.length - bytes.length, MAX_LEAD_BYTES - this.#lead.length),
      );
    const taken = Math.min(bytes.length, this.maxLineBytes - this.#heldBytes);
    // Copied, because sources reuse their read buffers.
    if (taken > 0) this.#held.push(Buffer.from(bytes.subarray(0, taken)));
    this.#heldBytes += taken;
    this.#truncatedBytes += bytes.length - taken;
    this.#hasLostText ||= taken < bytes.length && !bytes.subarray(taken).every(isFiller);
  }

  /** Takes a line that has no end yet. */
  flush(): void {
    if (this.#heldBytes > 0) this.#endLine(CR);
    if (this.#drawn) this.#endDrawing(CR);
  }

  #pushText(text: string): void {
    const lines = text.split("\n");
    lines.pop();
    for (const line of lines) {
      let start = 0;
      let end = line.indexOf("\r");
      // A CR just before the LF is part of that line end.
      for (; end !== -1 && end < line.length - 1; start = end + 1, end = line.indexOf("\r", start))
        this.#take(line.slice(start, end), CR);
      this.#take(end === -1 ? line.slice(start) : line.slice(start, end), LF);
    }
  }

  #pushBytes(bytes: Buffer): void {
    const find = (byte: number, from: number): number => (bytes.indexOf(byte, from) + 1 || bytes.length + 1) - 1;
    let nextLf = -1;
    let nextCr = -1;
    for (let start = 0; start < bytes.length;) {
      if (nextLf < start) nextLf = find(LF, start);
      if (nextCr < start) nextCr = find(CR, start);
      const end = Math.min(nextLf, nextCr);
      this.hold(bytes.subarray(start, end));
      if (end < bytes.length) this.#endLine(bytes[end]!);
      start = end + 1;
    }
  }

  #endLine(terminator: number): void {
    const held = Buffer.concat(this.#held);
    const bytes = this.#hasLostText ? wholeCharacters(held) : held;
    const truncatedBytes = this.#hasLostText ? this.#truncatedBytes + held.length - bytes.length : undefined;
    const raw = isUtf8(bytes) ? undefined : escapeBytes(Buffer.concat([Buffer.from(this.#lead), bytes]));
    this.#held = [];
    this.#heldBytes = this.#truncatedBytes = 0;
    this.#hasLostText = false;
    this.#take(bytes.toString(), terminator, raw || truncatedBytes ? { raw, truncatedBytes } : undefined);
  }

  #take(printed: string, terminator: number, damage?: LineDamage): void {
    const text = withoutLeadingFiller(printed);
    this.#lead = "";
    if (!this.keepsLastRedraw) return this.#emit(text, terminator, damage);
    // Spaces or an escape that wipe the line are no state of it.
    if (damage || !isBlank(text)) this.#drawn = { text, damage };
    if (terminator === LF) this.#endDrawing(LF);
  }

  #endDrawing(terminator: number): void {
    const drawn = this.#drawn;
    this.#drawn = undefined;
    this.#emit(drawn?.text ?? "", terminator, drawn?.damage);
  }

  #emit(text: string, terminator: number, damage?: LineDamage): void {
    if (text === "" && terminator === CR && this.#owesLineFeed)
      this.#extraReturns = Math.min(this.#extraReturns + 1, MAX_BLANK_LINES);
    else if (text === "") this.#extraReturns = 0;
    else for (; this.#extraReturns > 0; this.#extraReturns--) this.onLine("");
    if (text !== "" || (terminator === LF && !this.#owesLineFeed)) this.onLine(text, damage);
    if (terminator === LF) this.#owesLineFeed = false;
    else if (text !== "") this.#owesLineFeed = true;
  }
}
