/** Reads a frame's arguments. It throws where they do not fit the table. */
import { isUtf8 } from "node:buffer";
import { narrowed } from "../stream.js";
import type { Entry, Strings } from "./strings.js";
import type { Hole, Template } from "./template.js";

/** A value that brings its own format. */
export interface Nested {
  template: Template;
  values: Value[];
}

export type Value = number | bigint | boolean | string | Buffer | Nested | Nested[];

const MAX_DEPTH = 64;
/** An element may take no bytes at all, so the frame's length bounds nothing. */
const MAX_NESTED_VALUES = 65_536;
/** rzCOBS pads a frame with zeros. */
const MAX_PADDING = 7;
const END_OF_TEXT = 0xff;

function misfit(): never {
  throw new RangeError("the frame does not fit the table");
}

export class ValueReader {
  #at = 0;
  #depth = 0;
  #nestedValues = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly strings: Strings,
  ) {}

  get isExact(): boolean {
    const { bytes } = this;
    for (let at = this.#at; at < bytes.length; at++) if (bytes[at] !== 0) return false;
    return bytes.length - this.#at <= MAX_PADDING;
  }

  entry(): Entry | undefined {
    return this.strings.entries.get(this.#unsigned(2));
  }

  nested(template: Template): Nested {
    if (++this.#depth > MAX_DEPTH || ++this.#nestedValues > MAX_NESTED_VALUES) misfit();
    const values = template.sent.map((hole, position) => (hole.position === position ? this.#value(hole) : misfit()));
    this.#depth--;
    return { template, values };
  }

  #value(hole: Hole): Value {
    switch (hole.type) {
      case "u":
        return hole.count! <= 4 ? this.#unsigned(hole.count!) : this.#wide(hole.count!, false);
      case "i":
        return hole.count! <= 4
          ? this.bytes.readIntLE(this.#pass(hole.count!), hole.count!)
          : this.#wide(hole.count!, true);
      case "?":
        return this.#variant(this.#inner());
      case "f32":
        return this.bytes.readFloatLE(this.#pass(4));
      case "f64":
        return this.bytes.readDoubleLE(this.#pass(8));
      case "bool":
        return [false, true][this.#unsigned(1)] ?? misfit();
      case "char":
        return String.fromCodePoint(this.#unsigned(4));
      case "str":
        return this.#text(this.#unsigned(4));
      case "istr":
        return this.#inner().text;
      case "[u8]":
        return this.#take(hole.count ?? this.#unsigned(4));
      case "[?]":
        return this.#elements(hole.count ?? this.#unsigned(4));
      case "bits":
        return this.#bits(hole);
      case "__internal_Debug":
      case "__internal_Display":
        return this.#endedText();
      case "__internal_FormatSequence":
        return this.#sequence();
      default:
        return misfit();
    }
  }

  #inner(index = this.#unsigned(2)): Entry {
    const entry = this.strings.entries.get(index);
    return entry && !entry.level ? entry : misfit();
  }

  #variant({ variants }: Entry): Nested {
    const { length } = variants;
    const chosen = length === 1 ? 0 : this.#unsigned(length <= 0x100 ? 1 : length <= 0x10000 ? 2 : 4);
    return this.nested((variants[chosen] ?? misfit()).template);
  }

  #elements(count: number): Nested[] {
    const entry = this.#inner();
    return count > MAX_NESTED_VALUES ? misfit() : Array.from({ length: count }, () => this.#variant(entry));
  }

  #sequence(): Nested[] {
    const items: Nested[] = [];
    for (let index; (index = this.#unsigned(2)) !== 0;) items.push(this.nested(this.#inner(index).template));
    return items;
  }

  /** Only the bytes that the ranges touch are sent, as the next wider integer. */
  #bits({ start, end }: Hole): number | bigint {
    const skipped = start >> 3;
    const size = 2 ** Math.ceil(Math.log2(((end - 1) >> 3) - skipped + 1));
    return narrowed(BigInt(size <= 4 ? this.#unsigned(size) : this.#wide(size, false)) << BigInt(skipped * 8));
  }

  #wide(size: number, isSigned: boolean): number | bigint {
    const { bytes } = this;
    const at = this.#pass(size);
    const high = bytes.readUInt32LE(at + 4);
    // Most are timestamps, which need no bigint.
    if (size === 8 && high < 0x200000) return high * 0x100000000 + bytes.readUInt32LE(at);
    const value = bytes.readBigUInt64LE(at) | (size > 8 ? bytes.readBigUInt64LE(at + 8) << 64n : 0n);
    return narrowed(isSigned ? BigInt.asIntN(size * 8, value) : value);
  }

  #endedText(): string {
    const text = this.#text(this.bytes.indexOf(END_OF_TEXT, this.#at) - this.#at);
    this.#at++;
    return text;
  }

  #text(length: number): string {
    const bytes = this.#take(length);
    return isUtf8(bytes) ? bytes.toString() : misfit();
  }

  #take(length: number): Buffer {
    return this.bytes.subarray(this.#pass(length), this.#at);
  }

  #unsigned(size: number): number {
    return this.bytes.readUIntLE(this.#pass(size), size);
  }

  #pass(size: number): number {
    if (size < 0 || this.#at + size > this.bytes.length) misfit();
    return (this.#at += size) - size;
  }
}
