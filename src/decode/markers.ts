/** Lines that mean something: a banner, the start of a dump. */
import type { Draft } from "../record/record.js";
import { withDates } from "./dates.js";
import { compileTrusted, type CompilePattern, type Match, type Pattern } from "./patterns.js";
import type { MarkerData } from "./profile-schema.js";

export const LAST_STAGE = 9;

/** What a marker asks of a line. */
export interface Markable {
  /** The whole of it, without terminal escapes. */
  printed: string;
  /** What patterns are looked for in: the message, or else the text after any prefixes. */
  body: string;
  /** The body of the line before. */
  previous: string;
  draft: Draft;
  grammar: object | undefined;
}

export interface Marker {
  pattern: Pattern;
  logger?: string;
  after?: Pattern;
  isDistinctive: boolean;
  /** A user's pattern may spell out the date before a line of free text. */
  mayIncludePrefix: boolean;
  stage: number;
  isUnordered?: boolean;
  notAfter?: Pattern;
  needsStamp?: boolean;
}

export const sourceOf = (marker: MarkerData): string =>
  withDates(typeof marker === "string" ? marker : (marker.match ?? "^"));

export function compileMarker(marker: MarkerData, compile: CompilePattern): Marker {
  const { logger, after, auto, stage, any_order, not_after, stamped } = typeof marker === "string" ? {} : marker;
  return {
    pattern: compile(sourceOf(marker)),
    logger,
    after: after === undefined ? undefined : compile(after),
    isDistinctive: auto ?? true,
    mayIncludePrefix: compile !== compileTrusted,
    stage: stage ?? LAST_STAGE,
    isUnordered: any_order,
    notAfter: not_after === undefined ? undefined : compile(not_after),
    needsStamp: stamped,
  };
}

function hasLogger({ draft }: Markable, wanted: string): boolean {
  return wanted.endsWith("*") ? draft.logger?.startsWith(wanted.slice(0, -1)) === true : draft.logger === wanted;
}

/** `isChosen` is false while `auto` is only trying the profile. */
export function findMarker(
  markers: readonly Marker[],
  line: Markable,
  isChosen = true,
): { marker: Marker; match: Match } | undefined {
  for (const marker of markers) {
    const { pattern, logger, after } = marker;
    if (!(isChosen || marker.isDistinctive) || (logger !== undefined && !hasLogger(line, logger))) continue;
    const hasPrefix = marker.mayIncludePrefix && !line.grammar && line.printed !== line.body;
    const match = pattern.exec(line.body) ?? (hasPrefix ? pattern.exec(line.printed) : null);
    if (match && (!after || after.test(line.previous))) return { marker, match };
  }
  return undefined;
}
