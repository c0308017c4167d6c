/**
 * Syslog on a stream (RFC 6587). A frame that starts with its length may hold anything. Any other runs to a line feed,
 * or to the NUL that Python's SysLogHandler sends. After a frame that NUL ended, a line feed ends one only if another
 * frame follows it, so that a traceback stays with its message.
 */
import { withoutLeadingFillerBytes } from "./filler.js";
import type { LineCutter } from "./lines.js";

const LF = 0x0a;
const PRIORITY_START = 0x3c;
const LINE_FEED = Buffer.from([LF]);
/** The length, if there is one, and the priority. */
const HEAD = /^(?:([1-9]\d{0,6}) )?<\d{1,3}>/;
const MAY_BE_HEAD = /^(?:[1-9]\d{0,6} ?|(?:[1-9]\d{0,6} )?<\d{0,3})$/;
const HEAD_BYTES = 13;

export class SyslogFrames {
  /** The start of a frame, while it is too short to tell its kind. */
  #head = "";
  /** What is left of the frame: a number of bytes, or the rest of the line. */
  #left: number | "line" = 0;
  #expects: "syslog" | "anything" | "lines";
  /** Until a priority has been seen, a NUL is only noise on a console. */
  #hasSeenPriority = false;
  #endsWithNul = false;
  /** A line feed has come, and what follows tells whether it ended the frame. */
  #isAfterLineFeed = false;

  /** Unless it `isSyslog`, a stream is looked at no further once its first frame is not syslog. */
  constructor(
    private readonly cutter: LineCutter,
    isSyslog: boolean,
  ) {
    this.#expects = isSyslog ? "syslog" : "anything";
  }

  get isHolding(): boolean {
    return this.#head !== "";
  }

  push(bytes: Buffer): void {
    let rest = bytes;
    while (rest.length > 0 && this.#expects !== "lines") {
      if (this.#left === 0) rest = this.#readHead(rest);
      else rest = this.#left === "line" ? this.#readLine(rest) : this.#readCounted(rest, this.#left);
    }
    if (rest.length > 0) this.cutter.push(rest);
  }

  /** A NUL comes next, though it may be pushed only later. */
  expectNul(): void {
    if (!this.#hasSeenPriority || this.#expects === "lines") return;
    this.#releaseHead();
    if (this.#left === "line") this.#endsWithNul = true;
    else if (!this.#isAfterLineFeed) return;
    this.#endFrame();
  }

  flush(): void {
    this.#releaseHead();
    if (this.#isAfterLineFeed) this.#endFrame();
  }

  #releaseHead(): void {
    if (this.#head === "") return;
    this.#goOnInLine();
    this.cutter.hold(Buffer.from(this.#head, "latin1"));
    this.#head = "";
  }

  #goOnInLine(): void {
    if (this.#isAfterLineFeed) this.cutter.hold(LINE_FEED);
    this.#isAfterLineFeed = false;
    this.#left = "line";
  }

  #endFrame(): void {
    this.cutter.flush();
    this.#isAfterLineFeed = false;
    this.#left = 0;
  }

  #readHead(given: Buffer): Buffer {
    const held = this.#head;
    // The usual frame, which has no length and no frame before it to end.
    if (!held && given[0] === PRIORITY_START && this.#hasSeenPriority && !this.#isAfterLineFeed) {
      this.#left = "line";
      return given;
    }
    if (!held && given[0] === 0) this.expectNul();
    const bytes = held || this.#isAfterLineFeed ? given : withoutLeadingFillerBytes(given);
    if (bytes !== given) this.cutter.hold(given.subarray(0, given.length - bytes.length));
    const head = held + bytes.toString("latin1", 0, HEAD_BYTES);
    if (head === "" || MAY_BE_HEAD.test(head)) {
      this.#head = head;
      return bytes.subarray(bytes.length);
    }
    this.#head = "";
    const whole = held ? Buffer.concat([Buffer.from(held, "latin1"), bytes]) : bytes;
    const [priority, length] = HEAD.exec(head) ?? [];
    if (this.#expects === "anything") this.#expects = priority || head.startsWith("<") ? "syslog" : "lines";
    if (priority && this.#isAfterLineFeed) {
      this.#endsWithNul = false;
      this.#endFrame();
    }
    this.#hasSeenPriority ||= priority !== undefined;
    if (length === undefined) this.#goOnInLine();
    else this.#left = Number(length);
    return length === undefined ? whole : whole.subarray(length.length + 1);
  }

  #readLine(bytes: Buffer): Buffer {
    const lineFeed = bytes.indexOf(LF);
    const line = lineFeed === -1 ? bytes : bytes.subarray(0, lineFeed + 1);
    const nul = this.#hasSeenPriority ? line.indexOf(0) : -1;
    const end = nul === -1 ? line.length : nul;
    if (this.#endsWithNul) this.cutter.hold(line.subarray(0, nul === -1 && lineFeed !== -1 ? lineFeed : end));
    else this.cutter.push(nul === -1 ? line : line.subarray(0, nul));
    if (nul !== -1) this.expectNul();
    else if (lineFeed !== -1) [this.#left, this.#isAfterLineFeed] = [0, this.#endsWithNul];
    return bytes.subarray(end);
  }

  #readCounted(bytes: Buffer, left: number): Buffer {
    const body = bytes.subarray(0, left);
    this.cutter.hold(body);
    this.#left = left - body.length;
    if (this.#left === 0) this.#endFrame();
    return bytes.subarray(body.length);
  }
}
