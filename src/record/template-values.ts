/** How a value reads in a message template's hole, by NLog's rules. */
import { compileDateFormat } from "./date-format.js";
import { MAX_JSON_DEPTH } from "./from-json.js";
import { valueToJson } from "./json.js";
import { formatNumber } from "./number-format.js";
import type { Zone } from "./zone.js";

/** What .NET prints for a collection that is asked for its text. */
const LIST_TYPE = "System.Object[]";
const DICTIONARY_TYPE = "System.Collections.Generic.Dictionary`2[System.String,System.Object]";

/** Undefined for a class's instance. */
function dictionaryEntries(value: object): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...value];
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype ? Object.entries(value) : undefined;
}

function listItems(value: object): unknown[] | undefined {
  return Array.isArray(value) ? value : value instanceof Set || value instanceof Uint8Array ? [...value] : undefined;
}

function dateText(date: Date, format = "G", zone?: Zone): string {
  try {
    return compileDateFormat(format, zone)(date.getTime());
  } catch {
    return dateText(date, "G", zone);
  }
}

/** As in `{0}`: the value's own text. */
export function ownText(value: unknown, format?: string, zone?: Zone): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number" || typeof value === "bigint") return formatNumber(value, format);
  if (typeof value !== "object") return String(value);
  if (value instanceof Date) return dateText(value, format, zone);
  if (listItems(value)) return LIST_TYPE;
  if (dictionaryEntries(value)) return DICTIONARY_TYPE;
  return value.toString === Object.prototype.toString ? value.constructor.name : String(value);
}

/** As in `{name}`: strings in quotes unless the format is `l`, and collections item by item. */
export function namedText(value: unknown, format?: string, zone?: Zone, parents: readonly object[] = []): string {
  if (value === null || value === undefined) return "NULL";
  if (typeof value === "string") return format === "l" ? value : `"${value}"`;
  if (typeof value === "boolean") return String(value);
  if (typeof value === "object") {
    if (parents.includes(value) || parents.length > MAX_JSON_DEPTH) return "";
    const inner = (item: unknown): string => namedText(item, format, zone, [...parents, value]);
    const items =
      listItems(value)?.map(inner) ?? dictionaryEntries(value)?.map(([key, item]) => `${inner(key)}=${inner(item)}`);
    if (items) return items.join(", ");
  }
  return ownText(value, format === "l" ? undefined : format, zone);
}

/** As in `{@name}`. */
export function jsonText(value: unknown, parents: readonly object[] = []): string {
  if (typeof value !== "object" || value === null || value instanceof Date) return valueToJson(value);
  if (parents.includes(value) || parents.length > MAX_JSON_DEPTH) return "null";
  const inner = (item: unknown): string => jsonText(item, [...parents, value]);
  const member = ([key, item]: [unknown, unknown]): string => `${valueToJson(String(key))}:${inner(item)}`;
  const items = listItems(value);
  if (items) return `[${items.map(inner).join(",")}]`;
  const entries = dictionaryEntries(value);
  if (entries) return `{${entries.map(member).join(",")}}`;
  const fields = Object.entries(value).filter(([, item]) => item !== null && item !== undefined);
  return `{${fields.map(member).join(", ")}}`;
}
