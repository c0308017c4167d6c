/** Lines made of named fields: JSON and logfmt. */
import { parseExactJsonObject } from "../record/exact-json.js";
import { isObject, MAX_JSON_DEPTH } from "../record/from-json.js";
import { addProperty } from "../record/properties.js";
import type { Draft, Properties } from "../record/record.js";
import { readLevel, type Vocabulary } from "./fields.js";
import type { ProfileData } from "./profile.js";

export const FORMAT_STARTS = { json: /^\s*\{/, logfmt: /^[^\s="]+=/ };

/** A hub must still take the record, in which the fields lie deeper: in `properties`, and in a repeated key's list. */
const MAX_LINE_DEPTH = MAX_JSON_DEPTH - 2;

/** Python and printf write a failed reading as a bare word, and a loop leaves a last comma. JSON allows neither. */
function mendJson(json: string): string {
  return json.replace(/"(?:[^"\\]|\\.)*"?|(-?\b(?:nan|inf(?:inity)?)\b)|,(?= ?[\]}])/gis, (token, word?: string) =>
    word ? `"${word}"` : token === "," ? "" : token,
  );
}

function readJson(line: string): Properties | undefined {
  if (!FORMAT_STARTS.json.test(line)) return undefined;
  return parseExactJsonObject(line, MAX_LINE_DEPTH) ?? parseExactJsonObject(mendJson(line), MAX_LINE_DEPTH);
}

const PAIR = /([^\s="]+)(?:=(?:"((?:[^"\\]|\\.)*)"|(?!")(\S*)))?(?:\s+|$)/sy;
const ESCAPES: Record<string, string | undefined> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\" };

function unquote(text: string): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/g, (whole, code?: string, letter?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[letter!] ?? whole),
  );
}

function readLogfmt(line: string): Properties | undefined {
  if (!FORMAT_STARTS.logfmt.test(line)) return undefined;
  const fields: Properties = {};
  let flags = 0;
  let pairs = 0;
  for (PAIR.lastIndex = 0; PAIR.lastIndex < line.length;) {
    const [, key, quoted, bare] = PAIR.exec(line) ?? [];
    if (key === undefined) return undefined;
    const text = quoted === undefined ? bare : unquote(quoted);
    if (text === undefined) flags++;
    else pairs++;
    // Only a number that reads back the same: 007 and 1.10 stay text.
    const isNumber = bare !== undefined && String(Number(bare)) === bare && Number.isFinite(Number(bare));
    addProperty(fields, key, isNumber ? Number(bare) : (text ?? true));
  }
  // "level=3 is too low" is prose.
  return flags < pairs ? fields : undefined;
}

/** Unless `isChosen`, an object with neither level nor message is taken for a payload that a device printed. */
export function compileStructured(
  format: NonNullable<ProfileData["format"]>,
  keys: NonNullable<ProfileData["fields"]>,
  vocabulary: Vocabulary,
): (line: string, isChosen: boolean) => Draft | undefined {
  const read = format === "json" ? readJson : readLogfmt;
  const asText = (value: unknown): string | undefined =>
    typeof value === "string" || typeof value === "number" ? String(value) : undefined;
  return (line, isChosen) => {
    const fields = read(line);
    if (!fields) return undefined;
    const taken: string[] = [];
    const take = <T>(names: readonly string[] = [], convert: (value: unknown) => T | undefined): T | undefined => {
      for (const name of names) {
        const value = Object.hasOwn(fields, name) ? convert(fields[name]) : undefined;
        if (value === undefined) continue;
        taken.push(name);
        return value;
      }
      return undefined;
    };
    const level = take(keys.level, (value) => readLevel(asText(value) ?? "", vocabulary));
    const message = take(keys.message, asText);
    const template = take(keys.template, asText);
    if (!isChosen && !level && (message ?? template) === undefined) return undefined;
    const logger = take(keys.logger, asText);
    const exception = take(keys.exception, asText) ?? (isObject(fields.err) ? asText(fields.err.stack) : undefined);
    const deviceTime = take(keys.device_time, (value) => value ?? undefined);
    const nested = take(["properties"], (value) => (isObject(value) ? value : undefined));
    const properties: Properties = {};
    for (const key in fields) if (!taken.includes(key)) addProperty(properties, key, fields[key]);
    for (const key in nested) addProperty(properties, key, nested[key]);
    if (deviceTime !== undefined) addProperty(properties, "device_time", deviceTime);
    return {
      level: level ?? "info",
      message: message ?? template ?? line,
      logger,
      properties: Object.keys(properties).length > 0 ? properties : undefined,
      template,
      exception,
    };
  };
}
