/** Numbers, strings and bytes as Rust prints them under each of defmt's display hints. */
import { shortestFloat } from "../../message.js";
import { hex } from "../../wire.js";
import { cborNotation } from "./cbor.js";
import type { Hint } from "./template.js";

type Integer = number | bigint;

const BASES = new Map([
  ["", 10],
  ["b", 2],
  ["o", 8],
  ["x", 16],
  ["X", 16],
]);
/** The hints for times, and how many decimals of a second each has. */
export const TIME_DECIMALS = new Map([
  ["us", 6],
  ["ms", 3],
  ["tus", 6],
  ["tms", 3],
  ["ts", 0],
]);
const ESCAPES = new Map([...'\t\n\r"\\'].map((character, index) => [character, `\\${'tnr"\\'[index]}`]));
const UNPRINTABLE = /["\\\p{C}\p{Grapheme_Extend}]|(?! )\p{Z}/gu;

function inBase(value: Integer, { name, isAlternate, width }: Hint): string {
  const prefix = value < 0 ? "-" : isAlternate && name ? `0${name.toLowerCase()}` : "";
  const digits = (value < 0 ? -value : value).toString(BASES.get(name)).padStart(width - prefix.length, "0");
  return prefix + (name === "X" ? digits.toUpperCase() : digits);
}

function time(value: Integer, decimals: number, isClock: boolean): string {
  const digits = String(value).padStart(decimals + 1, "0");
  const whole = digits.slice(0, digits.length - decimals);
  const fraction = decimals > 0 ? `.${digits.slice(-decimals)}` : "";
  if (!isClock) return whole + fraction;
  const days = BigInt(whole) / 86_400n;
  const clock = new Date(Number(BigInt(whole) % 86_400n) * 1000).toISOString().slice(11, 19);
  return `${days > 0 ? `${days}:` : ""}${clock}${fraction}`;
}

function date(milliseconds: number): string | undefined {
  return (new Date(milliseconds).toJSON() as string | null)?.replace(/^\+0/, "+");
}

export function unsigned(value: Integer, hint: Hint | undefined): string {
  if (!hint) return String(value);
  const { name } = hint;
  if (BASES.has(name)) return inBase(value, hint);
  if (TIME_DECIMALS.has(name)) return time(value, TIME_DECIMALS.get(name)!, name.startsWith("t"));
  if (name === "iso8601s") return date(Number(value) * 1000)?.replace(".000", "") ?? String(value);
  return (name === "iso8601ms" && date(Number(value))) || String(value);
}

/** defmt's decoder shows a negative number's own bits in hex, but 128 of them in binary and octal. */
export function signed(value: Integer, byteCount: number, hint: Hint | undefined): string {
  const base = hint && BASES.get(hint.name);
  if (!base) return String(value);
  return inBase(
    value >= 0 || base === 10 ? value : BigInt.asUintN(base === 16 ? byteCount * 8 : 128, BigInt(value)),
    hint,
  );
}

/** As the crate ryu does. */
export function float(value: number, isSingle: boolean): string {
  if (!Number.isFinite(value)) return String(value).replace("Infinity", "inf");
  if (Object.is(value, -0)) return "-0.0";
  const short = isSingle ? shortestFloat(value) : value;
  const size = Math.abs(short);
  const isPlain = size === 0 || (isSingle ? size >= 1e-6 && size < 1e13 : size >= 1e-5 && size < 1e16);
  if (!isPlain) return short.toExponential().replace("+", "");
  return Number.isInteger(short) ? `${short}.0` : String(short);
}

export function quoted(text: string): string {
  const escape = (it: string): string =>
    ESCAPES.get(it) ?? (it === "\0" ? "\\0" : `\\u{${hex(it.codePointAt(0)!, 1)}}`);
  return `"${text.replace(UNPRINTABLE, escape)}"`;
}

export function bytes(data: Buffer, hint: Hint | undefined): string {
  if (hint?.name === "a") {
    const escape = (it: string): string => ESCAPES.get(it) ?? `\\x${hex(it.charCodeAt(0), 2)}`;
    return `b"${data.toString("latin1").replace(/[^ -~]|["\\]/g, escape)}"`;
  }
  const notation = hint?.name === "cbor" ? cborNotation(data) : undefined;
  const each = hint?.name && BASES.has(hint.name) ? hint : undefined;
  return notation ?? `[${Array.from(data, (byte) => unsigned(byte, each)).join(", ")}]`;
}
