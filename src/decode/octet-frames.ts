/** Syslog on a stream (RFC 6587): a frame that starts with its length may hold line feeds; any other runs to one. */
import type { LineCutter } from "./lines.js";

const LF = 0x0a;
const COUNTED = /^([1-9]\d{0,6}) <\d{1,3}>/;
const MAY_BE_COUNTED = /^[1-9]\d{0,6}(?: (?:<\d{0,3})?)?$/;
const HEAD_BYTES = 13;

export class OctetFrames {
  /** The start of a frame, while it is too short to tell its kind. */
  #head = "";
  /** What is left of the frame: a number of bytes, or the rest of the line. */
  #left: number | "line" = 0;
  #expects: "syslog" | "anything" | "lines";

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
    while (rest.length > 0 && this.#expects !== "lines")
      rest = this.#left === 0 ? this.#readHead(rest) : this.#readBody(rest);
    if (rest.length > 0) this.cutter.push(rest);
  }

  flush(): void {
    if (this.#head === "") return;
    this.cutter.push(Buffer.from(this.#head, "latin1"));
    this.#head = "";
    this.#left = "line";
  }

  #readHead(bytes: Buffer): Buffer {
    const held = this.#head;
    const head = held + bytes.toString("latin1", 0, HEAD_BYTES);
    if (MAY_BE_COUNTED.test(head)) {
      this.#head = head;
      return bytes.subarray(bytes.length);
    }
    this.#head = "";
    const whole = held ? Buffer.concat([Buffer.from(held, "latin1"), bytes]) : bytes;
    const length = COUNTED.exec(head)?.[1];
    if (this.#expects === "anything") this.#expects = length !== undefined || head.startsWith("<") ? "syslog" : "lines";
    this.#left = length === undefined ? "line" : Number(length);
    return length === undefined ? whole : whole.subarray(length.length + 1);
  }

  #readBody(bytes: Buffer): Buffer {
    if (this.#left === "line") {
      const end = bytes.indexOf(LF) + 1;
      this.cutter.push(end ? bytes.subarray(0, end) : bytes);
      if (end) this.#left = 0;
      return bytes.subarray(end || bytes.length);
    }
    const body = bytes.subarray(0, this.#left);
    this.cutter.hold(body);
    this.#left -= body.length;
    if (this.#left === 0) this.cutter.flush();
    return bytes.subarray(body.length);
  }
}
