/** Compiles profiles into the rules that the decoder runs. */
import type { Level } from "../record/level.js";
import type { Draft } from "../record/record.js";
import { compileFields, type Vocabulary } from "./fields.js";
import {
  anyOf,
  compileCaptures,
  compileTrusted,
  groupNames,
  type CompilePattern,
  type Match,
  type Pattern,
} from "./patterns.js";
import type { MarkerData } from "./profile-schema.js";
import type { ProfileData } from "./profile.js";
import { compileStructured } from "./structured.js";

/** One way to read a line. `isChosen` is false while `auto` is only trying the profile. */
export interface Grammar {
  parse(line: string, isChosen: boolean): Draft | undefined;
  continues?: Pattern[];
  isStructured?: boolean;
  /** It has a level of its own, so its lines are surely this profile's. */
  hasLevel: boolean;
  /** The line as printed is not fit to read. */
  isEscaped?: boolean;
}

/** A line that means something: a banner, the start of a dump. */
export interface Marker {
  pattern: Pattern;
  logger?: string;
  isDistinctive: boolean;
  stage: number;
  notAfter?: Pattern;
  needsStamp?: boolean;
}

export interface DumpRule {
  starts: Marker[];
  ends: Marker[];
  continues: Marker[] | undefined;
  level: Level;
  maxLines: number;
}

/** A profile's rules, followed by those of the profile that it extends. */
export interface Rules {
  name: string;
  vocabulary: Vocabulary;
  fields: NonNullable<ProfileData["fields"]>;
  format: ProfileData["format"];
  hasSyslogFraming: boolean;
  grammars: Grammar[];
  ownGrammars: Grammar[];
  banners: Marker[];
  bootDetails: Marker[];
  bootEnds: Marker[];
  handovers: Marker[];
  resetReasons: ReadonlyMap<string, string>;
  dumps: DumpRule[];
  crashDetails: Marker[];
  addresses: Pattern[];
  drops: Marker[];
  /** The sources of the markers that may turn up at any time. Undefined when a user wrote some of them. */
  markerSources: string[] | undefined;
  /** False for a message that none of those markers matches. */
  mayBeMarked(message: string): boolean;
  parent: Rules | undefined;
}

export const LAST_STAGE = 9;

export function findMarker(
  markers: readonly Marker[],
  message: string,
  logger: string | undefined,
  isChosen = true,
): { marker: Marker; match: Match } | undefined {
  for (const marker of markers) {
    if ((marker.logger !== undefined && marker.logger !== logger) || !(isChosen || marker.isDistinctive)) continue;
    const match = marker.pattern.exec(message);
    if (match) return { marker, match };
  }
  return undefined;
}

function compileGrammars(data: ProfileData, vocabulary: Vocabulary, compile: CompilePattern): Grammar[] {
  return (data.lines ?? []).map((line): Grammar => {
    const { match, auto = true, continues } = typeof line === "string" ? { match: line } : line;
    const capture = compileCaptures(match, compile);
    const names = groupNames(match);
    const toDraft = compileFields(names, vocabulary);
    return {
      parse(text, isChosen) {
        const found = isChosen || auto ? capture(text) : null;
        return found ? toDraft(found, text) : undefined;
      },
      continues: continues?.map(compile),
      hasLevel: names.includes("level") || names.includes("logger"),
      isEscaped: names.includes("escaped_message"),
    };
  });
}

export function compileRules(data: ProfileData, parent: Rules | undefined, compile: CompilePattern): Rules {
  const spell = (marker: MarkerData): Exclude<MarkerData, string> =>
    typeof marker === "string" ? { match: marker } : marker;
  const markers = (own: readonly MarkerData[] = [], inherited: Marker[] = []): Marker[] => [
    ...own.map(spell).map(({ match = "", logger, auto = true, stage = LAST_STAGE, not_after, stamped }) => ({
      pattern: compile(match),
      logger,
      isDistinctive: auto,
      stage,
      notAfter: not_after === undefined ? undefined : compile(not_after),
      needsStamp: stamped,
    })),
    ...inherited,
  ];
  const { boot = {}, dumps = [] } = data;
  const vocabulary: Vocabulary = {
    levels: new Map([...(parent?.vocabulary.levels ?? []), ...Object.entries(data.levels ?? {})]),
    numbers: new Set([...(parent?.vocabulary.numbers ?? []), ...(data.numbers ?? [])]),
  };
  const format = data.format ?? parent?.format;
  const fields = { ...parent?.fields, ...data.fields };
  const ownGrammars = compileGrammars(data, vocabulary, compile);
  if (format)
    ownGrammars.push({ parse: compileStructured(format, fields, vocabulary), isStructured: true, hasLevel: true });
  const ownSources = [boot.banners, boot.details, boot.hands_over, data.dropped, ...dumps.map(({ starts }) => starts)]
    .flatMap((some): MarkerData[] => some ?? [])
    .map((marker) => spell(marker).match ?? "^");
  const inheritedSources = parent ? parent.markerSources : [];
  const canJoin = inheritedSources && (compile === compileTrusted || ownSources.length === 0);
  const markerSources = canJoin ? [...ownSources, ...inheritedSources] : undefined;
  return {
    name: data.name,
    vocabulary,
    fields,
    format,
    hasSyslogFraming: data.framing === "syslog" || Boolean(parent?.hasSyslogFraming),
    ownGrammars,
    grammars: [...ownGrammars, ...(parent?.grammars ?? [])],
    banners: markers(boot.banners, parent?.banners),
    bootDetails: markers(boot.details, parent?.bootDetails),
    bootEnds: markers(boot.ends, parent?.bootEnds),
    handovers: markers(boot.hands_over, parent?.handovers),
    resetReasons: new Map([...(parent?.resetReasons ?? []), ...Object.entries(boot.reasons ?? {})]),
    dumps: [
      ...dumps.map(({ starts, ends, continues, level = "fatal", max_lines = Infinity }) => ({
        starts: markers(starts),
        ends: markers(ends),
        continues: continues && markers(continues),
        level,
        maxLines: max_lines,
      })),
      ...(parent?.dumps ?? []),
    ],
    crashDetails: markers(data.crash_details, parent?.crashDetails),
    addresses: [...(data.addresses ?? []).map(compile), ...(parent?.addresses ?? [])],
    drops: markers(data.dropped, parent?.drops),
    markerSources,
    mayBeMarked: markerSources ? anyOf(markerSources) : () => true,
    parent,
  };
}
