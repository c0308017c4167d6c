/** Reads the public JSON shape back. The input is someone else's, so every field is checked. */
import { parseLevel } from "./level.js";
import { EVENTS, type Draft, type Origin, type Properties } from "./record.js";

/** Deeper JSON is kept as text: packing and rendering recurse over it. */
export const MAX_JSON_DEPTH = 32;

export function isObject(value: unknown): value is Properties {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Parses one JSON object. Gives undefined for anything else, and for nesting beyond the limit. */
export function parseJsonObject(text: string, maxDepth = MAX_JSON_DEPTH): Properties | undefined {
  if (nestsTooDeep(text, maxDepth)) return undefined;
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function nestsTooDeep(text: string, maxDepth: number): boolean {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') inString = !inString;
    else if (inString) index += character === "\\" ? 1 : 0;
    else if (character === "}" || character === "]") depth--;
    else if ((character === "{" || character === "[") && ++depth > maxDepth) return true;
  }
  return false;
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

function originOf(value: unknown): Origin | undefined {
  if (!isObject(value) || typeof value.journal !== "string" || value.journal.length > 64) return undefined;
  return Number.isSafeInteger(value.seq) ? { journal: value.journal, seq: value.seq as number } : undefined;
}

/** Gives undefined when the object has no message, and so is no record. */
export function draftFromJson(json: Properties): Draft | undefined {
  if (typeof json.message !== "string") return undefined;
  const time = typeof json.time === "string" ? Date.parse(json.time) : NaN;
  return {
    level: parseLevel(textOf(json.level) ?? "") ?? "info",
    message: json.message,
    logger: textOf(json.logger),
    properties: isObject(json.properties) ? json.properties : undefined,
    template: textOf(json.template),
    exception: textOf(json.exception),
    boot: Number.isSafeInteger(json.boot) ? (json.boot as number) : undefined,
    event: EVENTS.find((event) => event === json.event),
    time: Number.isNaN(time) ? undefined : time,
    host: textOf(json.host),
    source: textOf(json.source),
    origin: originOf(json.origin) ?? originOf(json),
  };
}
