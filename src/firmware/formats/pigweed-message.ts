/** One of pw_tokenizer's messages: a token, and arguments that are left off where the sender's buffer ended. */
import { isUtf8 } from "node:buffer";
import { shortestFloat } from "../message.js";
import { remember } from "../remember.js";
import { hex } from "../wire.js";
import {
  MAX_KEPT_FORMATS,
  parsePrintf,
  Placeholder,
  printf,
  type Argument,
  type ArgumentReader,
  type Conversion,
  type Printf,
} from "./printf.js";
import { narrowed } from "./stream.js";

export interface Message {
  /** pw_log's `msg`, or all of a format that has no fields. */
  template: string;
  text: string;
  /** pw_log's others, such as `module` and `file`. */
  fields: [name: string, text: string][];
  values: unknown[];
  isTruncated: boolean;
  errors: number;
  hasSpareBytes: boolean;
}

interface Field {
  name: string;
  written: string;
  parts: Printf;
}

const TOKEN_BYTES = 4;
const MAX_VARINT_BYTES = 10;
const CUT_SHORT = 0x80;
const FIELD = /■([A-Za-z]\w*)♦/;

class Arguments implements ArgumentReader {
  at = TOKEN_BYTES;
  errors = 0;
  isTruncated = false;

  constructor(private readonly bytes: Buffer) {}

  pointer(address: number | bigint): string {
    return `0x${hex(address).toUpperCase()}`;
  }

  next(conversion: Conversion): Argument | Placeholder {
    const { kind } = conversion;
    const isMissing = this.at + (kind === "float" ? 4 : 1) > this.bytes.length;
    if (isMissing || this.errors > 0) return this.#fail(conversion, "MISSING");
    if (kind === "float") return this.bytes.readFloatLE((this.at += 4) - 4);
    return kind === "string" ? this.#string(conversion) : this.#integer(conversion);
  }

  #string(conversion: Conversion): string | Placeholder {
    const lead = this.bytes[this.at++]!;
    const length = lead & ~CUT_SHORT;
    const bytes = this.bytes.subarray(this.at, this.at + length);
    this.at += bytes.length;
    // A cut can fall inside a character.
    const isSound = bytes.length === length && (lead >= CUT_SHORT || isUtf8(bytes));
    if (!isSound) return this.#fail(conversion, "ERROR", bytes.toString());
    this.isTruncated ||= lead >= CUT_SHORT;
    return lead >= CUT_SHORT ? `${bytes.toString()}[...]` : bytes.toString();
  }

  /** All are sent as signed. Nothing says how wide a `long` is, so it has 64 bits only where it needs them. */
  #integer(conversion: Conversion): number | bigint | Placeholder {
    const value = this.#varint();
    const { kind, length } = conversion;
    if (value === undefined || (kind === "character" && (value < 0 || value > 0x10ffff)))
      return this.#fail(conversion, "ERROR", value?.toString());
    if (kind === "signed") return value;
    const isWide = length === "ll" || length === "j" || value < -0x80000000 || value > 0xffffffff;
    return isWide ? narrowed(BigInt.asUintN(64, BigInt(value))) : Number(value) >>> 0;
  }

  #varint(): number | bigint | undefined {
    const { bytes, at: start } = this;
    let zigzag = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 128) {
      if (this.at === bytes.length || this.at === start + MAX_VARINT_BYTES) return undefined;
      byte = bytes[this.at++]!;
      zigzag += (byte & 0x7f) * scale;
    }
    if (Number.isSafeInteger(zigzag + 1)) return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
    const wide = bytes.subarray(start, this.at).reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return narrowed((wide >> 1n) ^ -(wide & 1n));
  }

  /** In the words of Pigweed's decoder. */
  #fail({ text }: Conversion, fault: string, read?: string): Placeholder {
    return new Placeholder(`<[${text} ${this.errors++ > 0 ? "SKIPPED" : fault}${read ? ` (${read})` : ""}]>`);
  }
}

/** Fields are found in the format, so that no argument can pass for one. */
const fieldsOf = remember(MAX_KEPT_FORMATS, (format: string): Field[] => {
  const pieces = format.startsWith("■") ? format.split(FIELD) : [];
  const named = pieces[0] === "" && pieces.includes("msg") ? pieces : ["", "msg", format];
  const fields: Field[] = [];
  for (let index = 1; index < named.length; index += 2) {
    // Pigweed's decoder prints %a as %f.
    const parts = parsePrintf(named[index + 1]!).map((part) =>
      typeof part !== "string" && /a/i.test(part.letter) ? { ...part, letter: part.letter === "a" ? "f" : "F" } : part,
    );
    fields.push({ name: named[index]!, written: named[index + 1]!, parts });
  }
  return fields;
});

function fill(format: string, bytes: Buffer): Message {
  const reader = new Arguments(bytes);
  const values: unknown[] = [];
  const fields: Message["fields"] = [];
  let template = "";
  let text = "";
  for (const { name, written, parts } of fieldsOf(format)) {
    const filled = printf(parts, reader, values);
    if (name !== "msg") fields.push([name, filled]);
    else {
      template = written;
      text = filled;
    }
  }
  const { isTruncated, errors, at } = reader;
  const short = values.map((it) => (typeof it === "number" && !Number.isInteger(it) ? shortestFloat(it) : it));
  return { template, text, fields, values: short, isTruncated, errors, hasSpareBytes: at < bytes.length };
}

/** Tokens can collide. The format that uses up the bytes wins, then that with the fewest errors, then the most arguments. */
export function readMessage(bytes: Buffer, formats: readonly string[]): Message | undefined {
  if (formats.length === 1) return fill(formats[0]!, bytes);
  return formats
    .map((format) => fill(format, bytes))
    .sort((a, b) => +a.hasSpareBytes - +b.hasSpareBytes || a.errors - b.errors || b.values.length - a.values.length)[0];
}
