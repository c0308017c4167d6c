/** Turns the named groups of a line's pattern into a record. A few names have a meaning; the rest are properties. */
import { parseLevel, type Level } from "../record/level.js";
import { addProperty, setProperty } from "../record/properties.js";
import type { Draft, Properties } from "../record/record.js";
import { FACILITIES, LEVEL_BY_SEVERITY } from "../record/syslog.js";
import { unescapeBytes } from "./lines.js";
import type { Captures } from "./patterns.js";

export interface Vocabulary {
  levels: ReadonlyMap<string, Level>;
  numbers: ReadonlySet<string>;
}

const RECORD_PARTS = ["level", "logger", "message"];
const COMMON_LEVELS = new Map<string, Level>([
  ...["emerg", "emergency", "alert", "crit", "critical", "panic"].map((word) => [word, "fatal"] as const),
  ["err", "error"],
  ["notice", "info"],
  ["verbose", "trace"],
]);

export function readLevel(word: string, { levels }: Vocabulary): Level | undefined {
  return levels.get(word) ?? parseLevel(word) ?? COMMON_LEVELS.get(word.trim().toLowerCase());
}

function numberOrText(text: string): number | string {
  const number = Number(text);
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER && text.trim() !== "" ? number : text;
}

const STRUCTURED_PART = /\[([^\s\]]+)| ([^\s="\]]+)="((?:[^"\\]|\\.)*)"|\]/gsy;

/** RFC 5424: each `[id key="value"]` block becomes a property named by its id. A malformed one stays text. */
function readStructuredData(text: string, properties: Properties): void {
  const parts = [...text.matchAll(STRUCTURED_PART)];
  if (parts.reduce((length, [part]) => length + part.length, 0) < text.length)
    return addProperty(properties, "structured_data", text);
  let block: Properties = {};
  for (const [, id, key, value] of parts) {
    if (id !== undefined) addProperty(properties, id, (block = {}));
    else if (key !== undefined) addProperty(block, key, value!.replace(/\\(["\\\]])/g, "$1"));
  }
}

const toMs = (seconds: number): number => Math.round(seconds * 1e6) / 1000;

type Filler = (value: string, properties: Properties, draft: Draft) => void;

const FILLERS: Record<string, Filler | undefined> = {
  uptime_ms: (value, properties) => (properties.uptime_ms = Number(value)),
  uptime_us: (value, properties) => (properties.uptime_ms = Number(value) / 1000),
  uptime_s: (value, properties) => (properties.uptime_ms = toMs(Number(value))),
  uptime_hms(value, properties) {
    let seconds = 0;
    let at = 0;
    for (let colon; (colon = value.indexOf(":", at)) !== -1; at = colon + 1)
      seconds = (seconds + Number(value.slice(at, colon))) * 60;
    const last = value.slice(at);
    properties.uptime_ms = toMs(seconds + Number(last.includes(".") ? last.replace(",", "") : last));
  },
  pri(value, properties, draft) {
    const facility = Number(value) >> 3;
    draft.level = LEVEL_BY_SEVERITY[Number(value) & 7]!;
    properties.facility = FACILITIES[facility] ?? facility;
  },
  escaped_message: (value, _, draft) =>
    (draft.message = value.includes("\\") ? unescapeBytes(value).toString() : value),
  structured_data: readStructuredData,
};

export function compileFields(
  names: readonly string[],
  vocabulary: Vocabulary,
): (captures: Captures, line: string) => Draft {
  const [levelAt, loggerAt, messageAt] = RECORD_PARTS.map((name) => names.indexOf(name) + 1);
  const others = names.flatMap((name, index) => {
    const isNumber = vocabulary.numbers.has(name);
    const plain: Filler = (value, properties) => setProperty(properties, name, isNumber ? numberOrText(value) : value);
    return RECORD_PARTS.includes(name)
      ? []
      : { captureIndex: index + 1, fill: Object.hasOwn(FILLERS, name) ? FILLERS[name]! : plain };
  });
  return (captures, line) => {
    const level = levelAt ? captures[levelAt] : undefined;
    const draft: Draft = {
      level: level === undefined ? "info" : (readLevel(level, vocabulary) ?? "info"),
      message: (messageAt ? captures[messageAt] : undefined) ?? line,
      logger: (loggerAt && captures[loggerAt]) || undefined,
      properties: undefined,
      boot: undefined,
    };
    for (const { captureIndex, fill } of others) {
      const value = captures[captureIndex];
      if (value !== undefined) fill(value, (draft.properties ??= {}), draft);
    }
    return draft;
  };
}
