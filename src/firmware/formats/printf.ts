/** C's printf, for the formats that send a format's arguments in place of its text. */
import type { Properties } from "../../record/record.js";
import { remember } from "../remember.js";
import { floatDigits } from "./floats.js";
import { argumentName } from "./stream.js";

export interface Conversion {
  /** As written, like `%-5ld`. */
  text: string;
  flags: string;
  width: number | "*";
  precision: number | "*" | undefined;
  /** Like `hh` or `ll`. */
  length: string;
  letter: string;
  kind: "signed" | "unsigned" | "float" | "string" | "character" | "pointer" | "count";
}

export type Printf = (string | Conversion)[];
export type Argument = number | bigint | string;

/** Stands where an argument could not be read. */
export class Placeholder {
  constructor(readonly text: string) {}
}

export interface ArgumentReader {
  /** A string for `%s`, and else a number, cut to its type. */
  next(conversion: Conversion): Argument | Placeholder;
  /** In place of `0x` and as few small digits as it takes. */
  pointer?(address: number | bigint): string;
}

const MAX_WIDTH = 1024;
export const MAX_KEPT_FORMATS = 1024;
const CONVERSION = /%([-+ #0]{0,8})(\*|\d{0,9})(?:\.(\*|\d{0,9}))?(hh|h|ll|l|j|z|t|L)?([diuoxXfFeEgGaAcspn%])/g;
const KINDS: Record<string, Conversion["kind"]> = {
  d: "signed",
  i: "signed",
  u: "unsigned",
  o: "unsigned",
  x: "unsigned",
  X: "unsigned",
  c: "character",
  s: "string",
  p: "pointer",
  n: "count",
};

function parse(format: string): Printf {
  const parts: Printf = [];
  const size = (written: string): number | "*" => (written === "*" ? written : Number(written));
  let done = 0;
  for (const {
    0: text,
    1: flags = "",
    2: width = "",
    3: digits,
    4: length = "",
    5: letter = "",
    index,
  } of format.matchAll(CONVERSION)) {
    if (index > done) parts.push(format.slice(done, index));
    const precision = digits === undefined ? digits : size(digits);
    const kind = KINDS[letter] ?? "float";
    parts.push(letter === "%" ? "%" : { text, flags, width: size(width), precision, length, letter, kind });
    done = index + text.length;
  }
  return done < format.length ? [...parts, format.slice(done)] : parts;
}

export const parsePrintf = remember(MAX_KEPT_FORMATS, parse);

/** The argument that a `*` takes. */
const STAR = parse("%d")[0] as Conversion;

function pad(prefix: string, body: string, width: number, flags: string, mayUseZeros = false): string {
  const room = width === 0 ? 0 : Math.min(Math.abs(width), MAX_WIDTH) - prefix.length - [...body].length;
  if (room <= 0) return prefix + body;
  if (width < 0 || flags.includes("-")) return prefix + body + " ".repeat(room);
  return mayUseZeros && flags.includes("0") ? prefix + "0".repeat(room) + body : " ".repeat(room) + prefix + body;
}

function signOf(isNegative: boolean, flags: string): string {
  return isNegative ? "-" : flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
}

/** As in all three vendors' decoders, and unlike C, zero gets its `0x` and an unsigned number may get a `+`. */
function integer({ letter, flags }: Conversion, value: number | bigint, width: number, precision?: number): string {
  const base = letter === "o" ? 8 : letter === "x" || letter === "X" ? 16 : 10;
  let digits = precision === 0 && !value ? "" : (value < 0 ? -value : value).toString(base);
  if (precision) digits = digits.padStart(precision, "0");
  const isAlternate = flags.includes("#");
  if (isAlternate && base === 8 && !digits.startsWith("0")) digits = `0${digits}`;
  const prefix = signOf(value < 0, flags) + (isAlternate && base === 16 && digits ? "0x" : "");
  const text = pad(prefix, digits, width, flags, precision === undefined);
  return letter === "X" ? text.toUpperCase() : text;
}

function float({ letter, flags }: Conversion, value: number, width: number, precision?: number): string {
  const small = letter.toLowerCase();
  const sign = signOf(value < 0 || Object.is(value, -0), flags);
  const digits = Number.isFinite(value) && floatDigits(Math.abs(value), small, precision, flags.includes("#"));
  const text = digits
    ? pad(small === "a" ? `${sign}0x` : sign, digits, width, flags, true)
    : pad(sign, Number.isNaN(value) ? "nan" : "inf", width, flags);
  return letter === small ? text : text.toUpperCase();
}

function convert(conversion: Conversion, value: Argument, width: number, precision?: number): string {
  const { kind, flags } = conversion;
  if (typeof value !== "string")
    return kind === "float"
      ? float(conversion, Number(value), width, precision)
      : integer(conversion, value, width, precision);
  const shown = kind === "string" && precision !== undefined ? [...value].slice(0, precision).join("") : value;
  return pad("", shown, width, flags);
}

/** Characters and pointers are text, as properties too. */
function take(conversion: Conversion, reader: ArgumentReader): Argument | Placeholder {
  const value = reader.next(conversion);
  if (typeof value === "string" || value instanceof Placeholder) return value;
  if (conversion.kind === "character") return String.fromCodePoint(Number(value));
  if (conversion.kind === "count") return "";
  return conversion.kind === "pointer" ? (reader.pointer?.(value) ?? `0x${value.toString(16)}`) : value;
}

/** Gives the text, and adds each conversion's argument to `values`. */
export function printf(format: Printf, reader: ArgumentReader, values: unknown[]): string {
  let text = "";
  for (const part of format) {
    if (typeof part === "string") {
      text += part;
      continue;
    }
    const width = part.width === "*" ? Number(reader.next(STAR)) || 0 : part.width;
    const asked = part.precision === "*" ? Number(reader.next(STAR)) : part.precision;
    const precision = asked !== undefined && asked >= 0 ? Math.min(asked, MAX_WIDTH) : undefined;
    const value = take(part, reader);
    const isRead = !(value instanceof Placeholder);
    // What a precision leaves out of a string was never meant to be logged.
    const isCut = part.kind === "string" && isRead && precision !== undefined;
    values.push(isCut ? convert(part, value, 0, precision) : isRead ? value : null);
    text += isRead ? convert(part, value, width, precision) : value.text;
  }
  return text;
}

export function argumentProperties(values: readonly unknown[]): Properties {
  const properties: Properties = {};
  for (let index = 0; index < values.length; index++) properties[argumentName(index)] = values[index];
  return properties;
}

/** Of the 32 bits that C passes, those that the conversion's type has. */
export function fromWord(word: number, { kind, length }: Conversion): number {
  const spare = kind === "character" || length === "hh" ? 24 : length === "h" ? 16 : 0;
  return kind === "signed" ? (word << spare) >> spare : (word << spare) >>> spare;
}
