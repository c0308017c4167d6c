/** Reads and checks a folder of the user's own profiles. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ConfigDocument, ConfigError, problemsOf, type KeyPath, type Problem } from "../config/document.js";
import { suggest } from "../config/suggest.js";
import { errorCode, errorMessage } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { loadLinearCompiler } from "./patterns.js";
import { profileSchema } from "./profile-schema.js";
import { AUTOMATIC_DEVICES, builtInProfiles, type ProfileData } from "./profile.js";

const PATTERN_KEYS = new Set([
  ..."lines match after not_after continues banners details ends hands_over chains replays".split(" "),
  ..."starts pauses resumes interrupts crash_details addresses dropped".split(" "),
]);

function* patternsIn(value: unknown, path: KeyPath = []): Generator<[string, KeyPath]> {
  const key = path.findLast((step) => typeof step === "string");
  if (key === "examples" || key === "levels" || key === "reasons") return;
  if (typeof value === "string" && PATTERN_KEYS.has(key!)) yield [value, path];
  else if (Array.isArray(value)) for (const [index, item] of value.entries()) yield* patternsIn(item, [...path, index]);
  else if (isObject(value)) for (const name in value) yield* patternsIn(value[name], [...path, name]);
}

/** Each pattern that cannot be used, with the reason. */
export async function checkPatterns(patterns: Iterable<[string, KeyPath]>): Promise<Problem[]> {
  const compile = await loadLinearCompiler();
  return [...patterns].flatMap(([source, path]) => {
    try {
      compile(source);
      return [];
    } catch (error) {
      return { path, message: errorMessage(error) };
    }
  });
}

function checkNames(profile: ProfileData, all: readonly ProfileData[]): Problem[] {
  const named = (name?: string): ProfileData | undefined => all.find((other) => other.name === name);
  if (AUTOMATIC_DEVICES.includes(profile.name) || profile.name === "plain" || named(profile.name) !== profile)
    return [{ path: ["name"], message: `"${profile.name}" is taken. Choose another.` }];
  if (profile.extends === undefined) return [];
  // A profile may extend the built-in one whose place it takes.
  const parents = [...builtInProfiles, ...all.filter((other) => other !== profile)].map(({ name }) => name);
  if (!parents.includes(profile.extends))
    return [{ path: ["extends"], message: `"${profile.extends}" is not known. ${suggest(profile.extends, parents)}` }];
  const seen = new Set<ProfileData>();
  for (let link: ProfileData | undefined = profile; link && link.extends !== link.name; link = named(link.extends)) {
    if (seen.has(link)) return [{ path: ["extends"], message: "leads round in a circle. Extend a built-in profile." }];
    seen.add(link);
  }
  return [];
}

function listFiles(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => /^[^.].*\.ya?ml$/i.test(name))
      .sort()
      .map((name) => join(folder, name));
  } catch (error) {
    const cause = errorCode(error) === "ENOENT" ? "no such folder" : errorMessage(error);
    throw new ConfigError([`${folder}: ${cause}. Name a folder that holds one YAML file for each profile.`]);
  }
}

/** Throws a ConfigError that names the file and line. */
export async function readProfileFolder(folder: string): Promise<ProfileData[]> {
  const documents = listFiles(folder).map((file) => ConfigDocument.read(file));
  const profiles = documents.map((document) => {
    const { data, error } = profileSchema.safeParse(document.value);
    document.report(error ? problemsOf(error) : []);
    return data!;
  });
  for (const [index, profile] of profiles.entries())
    documents[index]!.report([...checkNames(profile, profiles), ...(await checkPatterns(patternsIn(profile)))]);
  return profiles;
}
