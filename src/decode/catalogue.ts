/** The profiles that a source can be decoded by, compiled. */
import { anyOf, compileTrusted, loadLinearCompiler, type CompilePattern } from "./patterns.js";
import { AUTOMATIC_DEVICES, builtInProfiles, type ProfileData } from "./profile.js";
import { compileRules, type Rules } from "./rules.js";
import { FORMAT_STARTS } from "./structured.js";

export interface Catalogue {
  /** Where a stream starts: the configured profile, or `plain` under `auto`. */
  first: Rules;
  /** What `auto` chooses from, in order. Empty when the profile is fixed. */
  candidates: Rules[];
  /** False for a line that fits no candidate's grammar. */
  mayFit(line: string): boolean;
  /** False for a message that no candidate's marker matches. */
  mayBeMarked(message: string): boolean;
}

const compiledBuiltIns = new Map<string, Rules>();

function builtIn(name: string): Rules {
  let rules = compiledBuiltIns.get(name);
  if (!rules) {
    const data = builtInProfiles.find((profile) => profile.name === name);
    if (!data) throw new Error(`there is no device profile named "${name}"`);
    rules = compileRules(data, data.extends === undefined ? undefined : builtIn(data.extends), compileTrusted);
    compiledBuiltIns.set(name, rules);
  }
  return rules;
}

const depth = (rules: Rules): number => (rules.parent ? 1 + depth(rules.parent) : 0);

function distinctiveLines({ lines = [], format }: ProfileData): string[] {
  const sources = lines.flatMap((line) => (typeof line === "string" ? line : line.auto === false ? [] : line.match));
  return format ? [...sources, FORMAT_STARTS[format].source] : sources;
}

/** `ownProfiles` must have passed `readProfileFolder`. One with a built-in's name takes its place. */
export async function openCatalogue(device: string, ownProfiles: readonly ProfileData[] = []): Promise<Catalogue> {
  const isAutomatic = AUTOMATIC_DEVICES.includes(device);
  const needsOwn = ownProfiles.some(({ name }) => isAutomatic || name === device);
  const linear = needsOwn ? await loadLinearCompiler() : undefined;
  const compile: CompilePattern = (source) => linear!(source, "s");
  const named = (name: string): Rules => {
    const data = ownProfiles.find((profile) => profile.name === name);
    if (!data) return builtIn(name);
    const parent = data.extends === undefined ? undefined : data.extends === name ? builtIn(name) : named(data.extends);
    return compileRules(data, parent, compile);
  };
  if (!isAutomatic) return { first: named(device), candidates: [], mayFit: () => false, mayBeMarked: () => false };
  // A shared marker names the profile that it comes from, not one that extends it.
  const builtIns = builtInProfiles.map(({ name }) => builtIn(name)).sort((a, b) => depth(a) - depth(b));
  const own = ownProfiles.map(({ name }) => named(name));
  const mayBeBuiltIn = anyOf([...new Set(builtIns.flatMap(({ markerSources }) => markerSources!))]);
  return {
    first: builtIn("plain"),
    candidates: [...own, ...builtIns],
    mayFit: own.length > 0 ? () => true : anyOf(builtInProfiles.flatMap(distinctiveLines)),
    mayBeMarked: own.every(({ markerSources }) => markerSources) ? mayBeBuiltIn : () => true,
  };
}
