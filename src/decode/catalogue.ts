/** The profiles that a source can be decoded by. A built-in one is compiled only when a line may be its own. */
import { withDates } from "./dates.js";
import { compileTrusted, loadLinearCompiler, type CompilePattern } from "./patterns.js";
import { findPrefix } from "./prefixes.js";
import { AUTOMATIC_DEVICES, builtInProfiles, type ProfileData } from "./profile.js";
import { compileRules, markerSourcesOf, type Rules } from "./rules.js";
import { Sieve } from "./sieve.js";
import { FORMAT_STARTS } from "./structured.js";

export interface Catalogue {
  /** Where a stream starts: the configured profile, or `plain` under `auto`. */
  first: Rules;
  isAutomatic: boolean;
  /** The other profiles whose grammars may fit a line, in order. A fixed one has syslog around it, or Linux in it. */
  fitting(line: string): readonly Rules[];
  /** The profiles that `auto` must ask about a message's markers, in order. */
  marking(message: string): readonly Rules[];
}

const NONE: readonly Rules[] = [];
const compiledBuiltIns = new Map<string, Rules>();

function builtInData(name: string): ProfileData {
  const data = builtInProfiles.find((profile) => profile.name === name);
  if (!data) throw new Error(`there is no device profile named "${name}"`);
  return data;
}

function builtIn(name: string): Rules {
  let rules = compiledBuiltIns.get(name);
  if (!rules) {
    const data = builtInData(name);
    rules = compileRules(data, data.extends === undefined ? undefined : builtIn(data.extends), compileTrusted);
    compiledBuiltIns.set(name, rules);
  }
  return rules;
}

const depth = (data: ProfileData): number => (data.extends === undefined ? 0 : 1 + depth(builtInData(data.extends)));

function distinctiveLines({ lines = [], format }: ProfileData): string[] {
  const sources = lines.flatMap((line) => (typeof line === "string" ? line : line.auto === false ? [] : line.match));
  return format ? [...sources, FORMAT_STARTS[format].source] : sources.map(withDates);
}

function finder(names: string[], sourcesOf: (data: ProfileData) => string[]): (text: string) => readonly Rules[] {
  const sieve = new Sieve(() =>
    names
      .map(builtInData)
      // A shared marker names the profile that it comes from, not one that extends it.
      .sort((a, b) => depth(a) - depth(b))
      .flatMap((data) => sourcesOf(data).map((source) => [source, data.name] as const)),
  );
  return (text) => {
    const found = sieve.owners(text);
    return found.length === 0 ? NONE : found.map(builtIn);
  };
}

const allNames = builtInProfiles.map(({ name }) => name);
const fitting = finder(allNames, distinctiveLines);
const marking = finder(allNames, markerSourcesOf);
const fittingSyslog = finder(["syslog"], distinctiveLines);
const fittingKernel = finder(["linux"], distinctiveLines);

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
  const first = isAutomatic ? builtIn("plain") : named(device);
  if (!isAutomatic)
    return { first, isAutomatic, fitting: first.hasSyslogFraming ? fittingKernel : fittingSyslog, marking: () => NONE };
  // The tables are made now, since the agent clears up after its start.
  for (const find of [fitting, marking, findPrefix]) find("");
  if (ownProfiles.length === 0) return { first, isAutomatic, fitting, marking };
  const own = ownProfiles.map(({ name }) => named(name));
  return {
    first,
    isAutomatic,
    fitting: (line) => [...own, ...fitting(line)],
    marking: (message) => [...own.filter((rules) => rules.mayBeMarked(message)), ...marking(message)],
  };
}
