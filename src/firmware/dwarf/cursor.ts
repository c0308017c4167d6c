/** Reads DWARF's numbers and strings from a stretch of one section, and never past its end. */
import { BadElf } from "../elf.js";

const MAX_TEXT_BYTES = 1024;
const MAX_LEB_BYTES = 20;
const LENGTH_OF_DWARF64 = 0xffffffff;

export function damaged(what: string): BadElf {
  return new BadElf(
    `has damaged debug information: ${what}. Copy it again from the build, ` +
      "or use `firmware add --unverified` to keep its function names alone",
  );
}

export class Cursor {
  constructor(
    private readonly section: { name: string; data: Buffer; isLittleEndian: boolean },
    public at: number,
    readonly end = section.data.length,
  ) {}

  get isDone(): boolean {
    return this.at >= this.end;
  }

  /** Gives the place that it has left. */
  skip(length: number): number {
    const { at } = this;
    if (!(at + length <= this.end)) throw damaged(`something runs past its end in ${this.section.name}`);
    this.at += length;
    return at;
  }

  /** Steps over `length` bytes, and gives a cursor for them alone. */
  take(length: number): Cursor {
    return new Cursor(this.section, this.skip(length), this.at);
  }

  /** Units and line programs start with their length, whose form tells the size of the offsets inside. */
  takeUnit(): { body: Cursor; offsetBytes: number } {
    const length = this.fixed(4);
    if (length === LENGTH_OF_DWARF64) return { body: this.take(this.fixed(8)), offsetBytes: 8 };
    return { body: this.take(length), offsetBytes: 4 };
  }

  byte(): number {
    return this.section.data[this.skip(1)]!;
  }

  /** Inexact beyond 53 bits, where no code is named. */
  fixed(size: number): number {
    const { data, isLittleEndian } = this.section;
    const at = this.skip(size);
    let value = 0;
    for (let index = 0; index < size; index++)
      value = value * 256 + data[at + (isLittleEndian ? size - 1 - index : index)]!;
    return value;
  }

  leb(isSigned = false): number {
    for (let value = 0, scale = 1, length = 0; length < MAX_LEB_BYTES; length++, scale *= 128) {
      const byte = this.byte();
      if (byte < 0x80) return value + (isSigned && byte & 0x40 ? byte - 0x80 : byte) * scale;
      value += (byte & 0x7f) * scale;
    }
    throw damaged(`a number in ${this.section.name} has no end`);
  }

  skipText(): number {
    const end = this.section.data.indexOf(0, this.at);
    return this.skip(end === -1 ? Infinity : end + 1 - this.at);
  }

  text(): string {
    const start = this.skipText();
    const text = this.section.data.toString("utf8", start, Math.min(this.at - 1, start + MAX_TEXT_BYTES));
    if (/[\0-\x1f\x7f]/.test(text)) throw damaged(`a name in ${this.section.name} is not text`);
    return text;
  }
}
