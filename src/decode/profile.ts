/** Device profiles are data in devices/, built into the program. This turns one into a line parser. */
import { BUILT_IN_PROFILES } from "../generated/embedded.js";
import type { Level } from "../record/level.js";
import type { Draft, Properties } from "../record/record.js";

export interface Profile {
  name: string;
  description: string;
  /** Patterns, tried in order. The groups `level`, `logger` and `message` fill the record; others become properties. */
  lines?: string[];
  levels?: Record<string, Level>;
  /** The groups that hold numbers. */
  numbers?: string[];
}

const profiles = BUILT_IN_PROFILES as Profile[];

/** `auto` tries the grammar of every profile on each line. */
export const DEVICE_NAMES = ["auto", ...profiles.map((profile) => profile.name)];

type LineParser = (line: string) => Draft | undefined;

function compilePattern(source: string, profile: Profile): LineParser {
  const pattern = new RegExp(source, "s");
  const names = [...source.matchAll(/\(\?<(\w+)>/g)].map((match) => match[1]!);
  const propertyNames = names.filter((name) => !["level", "logger", "message"].includes(name));
  const numbers = new Set(profile.numbers);
  return (line) => {
    const groups = pattern.exec(line)?.groups;
    if (!groups) return undefined;
    let properties: Properties | undefined;
    for (const name of propertyNames) {
      const value = groups[name];
      if (value !== undefined) (properties ??= {})[name] = numbers.has(name) ? Number(value) : value;
    }
    return {
      level: profile.levels?.[groups.level!] ?? "info",
      message: groups.message ?? line,
      logger: groups.logger,
      properties,
    };
  };
}

/** A line that fits no pattern is kept whole. */
export function compileProfile(device: string): (line: string) => Draft {
  const chosen = profiles.filter((profile) => device === "auto" || profile.name === device);
  const parsers = chosen.flatMap((profile) => (profile.lines ?? []).map((source) => compilePattern(source, profile)));
  return (line) => {
    for (const parse of parsers) {
      const draft = parse(line);
      if (draft) return draft;
    }
    return { level: "info", message: line };
  };
}
