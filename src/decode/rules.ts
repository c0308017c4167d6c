/** Compiles profiles into the rules that the decoder runs. */
import type { Level } from "../record/level.js";
import type { Draft } from "../record/record.js";
import { withDates } from "./dates.js";
import { compileFields, type Vocabulary } from "./fields.js";
import { compileMarker, sourceOf, type Marker } from "./markers.js";
import { compileCaptures, compileTrusted, groupNames, type CompilePattern, type Pattern } from "./patterns.js";
import type { MarkerData } from "./profile-schema.js";
import type { ProfileData } from "./profile.js";
import { Sieve } from "./sieve.js";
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
  /** Its message may be a line of another profile. */
  wraps?: boolean;
}

export interface DumpRule {
  starts: Marker[];
  ends: Marker[];
  continues: Marker[] | undefined;
  pauses: Marker[];
  resumes: Marker[];
  level: Level;
  maxLines: number;
  maxStrays: number;
  isStamped: boolean;
  isSequel: boolean;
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
  chains: Marker[];
  replays: Marker[];
  resetReasons: ReadonlyMap<string, string>;
  dumps: DumpRule[];
  interrupts: Pattern[];
  crashDetails: Marker[];
  addresses: Pattern[];
  drops: Marker[];
  /** The sources of the markers that may turn up at any time. Undefined when a user wrote some of them. */
  markerSources: string[] | undefined;
  /** False for a message that none of those markers matches. */
  mayBeMarked(message: string): boolean;
  parent: Rules | undefined;
}

export function isOrExtends(rules: Rules | undefined, other: Rules): boolean {
  return rules !== undefined && (rules === other || isOrExtends(rules.parent, other));
}

/** The sources of a profile's own markers that may turn up at any time. */
export function markerSourcesOf({ boot = {}, dumps = [], dropped, interrupts }: ProfileData): string[] {
  const { banners, details, hands_over, chains, replays } = boot;
  return [banners, details, hands_over, chains, replays, dropped, interrupts, ...dumps.map(({ starts }) => starts)]
    .flatMap((some): MarkerData[] => some ?? [])
    .map(sourceOf);
}

function compileGrammars(data: ProfileData, vocabulary: Vocabulary, compile: CompilePattern): Grammar[] {
  return (data.lines ?? []).map((line): Grammar => {
    const { match, auto = true, continues, wraps } = typeof line === "string" ? { match: line } : line;
    const capture = compileCaptures(withDates(match), compile);
    const names = groupNames(match);
    const toDraft = compileFields(names, vocabulary);
    return {
      parse(text, isChosen) {
        const found = isChosen || auto ? capture(text) : null;
        return found ? toDraft(found, text) : undefined;
      },
      continues: continues?.map((source) => compile(withDates(source))),
      wraps,
      hasLevel: names.includes("level") || names.includes("logger"),
      isEscaped: names.includes("escaped_message"),
    };
  });
}

export function compileRules(data: ProfileData, parent: Rules | undefined, compile: CompilePattern): Rules {
  const markers = (own: readonly MarkerData[] = [], inherited: Marker[] = []): Marker[] => [
    ...own.map((marker) => compileMarker(marker, compile)),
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
  const ownSources = markerSourcesOf(data);
  const inheritedSources = parent ? parent.markerSources : [];
  const canJoin = inheritedSources && (compile === compileTrusted || ownSources.length === 0);
  const markerSources = canJoin ? [...ownSources, ...inheritedSources] : undefined;
  const sieve = markerSources && new Sieve(() => markerSources.map((source) => [source, true]));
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
    chains: markers(boot.chains, parent?.chains),
    replays: markers(boot.replays, parent?.replays),
    resetReasons: new Map([...(parent?.resetReasons ?? []), ...Object.entries(boot.reasons ?? {})]),
    dumps: [
      ...dumps.map((dump) => ({
        starts: markers(dump.starts),
        ends: markers(dump.ends),
        continues: dump.continues && markers(dump.continues),
        pauses: markers(dump.pauses),
        resumes: markers(dump.resumes),
        level: dump.level ?? "fatal",
        maxLines: dump.max_lines ?? Infinity,
        maxStrays: dump.max_strays ?? 0,
        isStamped: dump.stamped ?? false,
        isSequel: dump.sequel ?? false,
      })),
      ...(parent?.dumps ?? []),
    ],
    interrupts: [...(data.interrupts ?? []).map(compile), ...(parent?.interrupts ?? [])],
    crashDetails: markers(data.crash_details, parent?.crashDetails),
    addresses: [...(data.addresses ?? []).map(compile), ...(parent?.addresses ?? [])],
    drops: markers(data.dropped, parent?.drops),
    markerSources,
    mayBeMarked: (message) => !sieve || sieve.owners(message).length > 0,
    parent,
  };
}
