/** How a condition compares values, also of different types. */
import { LEVELS, parseLevel } from "../record/level.js";
import { ownText } from "../record/template-values.js";

/** From the highest rank to the lowest. */
const KINDS = ["date", "decimal", "integer", "boolean", "level", "string"] as const;
export type Kind = (typeof KINDS)[number];

/** By ordinal. */
export const LEVEL_NAMES = ["Trace", "Debug", "Info", "Warn", "Error", "Fatal", "Off"] as const;

const INTEGER = /^\s*[+-]?\d+\s*$/;
const DECIMAL = /^\s*[+-]?(?:\d[\d,]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;

/** Reads a level's name, `Off` included. */
export function levelOrdinal(name: string): number | undefined {
  const level = parseLevel(name);
  return level ? LEVELS.indexOf(level) : /^\s*(off|none)\s*$/i.test(name) ? LEVELS.length : undefined;
}

export function kindOf(value: unknown): Kind {
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint" || Number.isInteger(value)) return "integer";
  return typeof value === "number" ? "decimal" : value instanceof Date ? "date" : "string";
}

function parse(text: string, kind: Kind): number | undefined {
  if (kind === "integer") return INTEGER.test(text) ? Number(text) : undefined;
  if (kind === "decimal") return DECIMAL.test(text) ? Number(text.replaceAll(",", "")) : undefined;
  if (kind === "level") return levelOrdinal(text);
  const value = kind === "date" ? Date.parse(text) : ["false", "true"].indexOf(text.trim().toLowerCase());
  return value >= 0 ? value : undefined;
}

/** Everything but a string is compared as a number. Undefined when it cannot be had as that kind. */
function convert(value: unknown, from: Kind, to: Kind): string | number | undefined {
  if (to === "string") return from === "level" ? LEVEL_NAMES[value as number] : ownText(value);
  if (from === "string") return parse(ownText(value), to);
  return from === to || (from !== "date" && (to === "integer" || to === "decimal")) ? Number(value) : undefined;
}

let collator: Intl.Collator | undefined;

function compareAs(kind: Kind, a: unknown, aKind: Kind, b: unknown, bKind: Kind, ordered: boolean): number | undefined {
  const left = convert(a, aKind, kind);
  const right = convert(b, bKind, kind);
  if (left === undefined || right === undefined) return undefined;
  if (left === right) return 0;
  if (typeof left === "number") return left - (right as number);
  return ordered ? (collator ??= new Intl.Collator("en")).compare(left, right as string) : 1;
}

/** Below, at or above zero. Without `ordered`, only zero has a meaning. Throws when the two cannot be compared. */
export function compare(a: unknown, aKind: Kind, b: unknown, bKind: Kind, ordered: boolean): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  const isLeftHigher = aKind === bKind || KINDS.indexOf(aKind) < KINDS.indexOf(bKind);
  const order =
    compareAs(isLeftHigher ? aKind : bKind, a, aKind, b, bKind, ordered) ??
    compareAs(isLeftHigher ? bKind : aKind, a, aKind, b, bKind, ordered);
  if (order === undefined) throw new TypeError(`a ${aKind} cannot be compared with a ${bKind}`);
  return order;
}
