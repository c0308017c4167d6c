/** Paths with `*`, `**`, `?` and `[0-3]`, as a shell reads them. Node 20 has no glob, and those on npm do not say where they looked. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { attempt, realPath } from "./attempt.js";
import { loadLibc } from "./libc.js";

export function isGlob(path: string): boolean {
  return /[*?]|\[[^/]+\]/.test(path);
}

export function listFolder(folder: string, isWanted: (name: string) => boolean = () => true): string[] {
  try {
    return readdirSync(folder).filter(isWanted).sort(compareNaturally);
  } catch {
    return [];
  }
}

/** Puts ttyUSB2 before ttyUSB10. */
function compareNaturally(a: string, b: string): number {
  const [, stemA, numberA] = /^(\D*)(\d*)/.exec(a)!;
  const [, stemB, numberB] = /^(\D*)(\d*)/.exec(b)!;
  return (stemA === stemB && Number(numberA) - Number(numberB)) || (a < b ? -1 : 1);
}

interface Expansion {
  matches: string[];
  /** Where a change could alter the matches: paths with wildcards in their last part only. */
  places: string[];
}

const FNM_PERIOD = 4;
const ANY_DEPTH = "**";

async function loadFits(): Promise<(part: string, name: string) => boolean> {
  const libc = await loadLibc();
  return (part, name) => libc.call("int fnmatch(const char *, const char *, int)", part, name, FNM_PERIOD) === 0;
}

/** A `**` at the end stands for every file below. */
function partsOf(pattern: string): string[] {
  const parts = pattern.split("/").filter(Boolean);
  return parts.at(-1) === ANY_DEPTH ? [...parts, "*"] : parts;
}

/** The folders and all below them, but for hidden ones. Each is entered once, and by a link only if there is no other way. */
function foldersBelow(tops: readonly string[], isLeftOut: (folder: string) => boolean): string[] {
  const entered = new Map<string, string>();
  const links: string[] = [];
  const enter = (folder: string): void => {
    const real = realPath(folder);
    const entries = !entered.has(real) && attempt(() => readdirSync(folder, { withFileTypes: true }));
    if (!entries) return;
    entered.set(real, folder);
    for (const entry of entries) {
      const path = join(folder, entry.name);
      if (entry.isFile() || entry.name.startsWith(".") || isLeftOut(path)) continue;
      // A link that leads upwards would bring in all that lies beside the top.
      if (!entry.isSymbolicLink()) enter(path);
      else if (!real.startsWith(join(realPath(path), "/"))) links.push(path);
    }
  };
  tops.forEach(enter);
  for (const link of links) enter(link);
  return [...entered.values()];
}

/** `isLeftOut` keeps `**` out of a folder. */
export async function expandGlob(
  pattern: string,
  isLeftOut: (folder: string) => boolean = () => false,
): Promise<Expansion> {
  const fits = await loadFits();
  const parts = partsOf(pattern);
  const places: string[] = [];
  let matches = ["/"];
  for (const part of parts) {
    if (part === ANY_DEPTH) {
      const folders = foldersBelow(matches, isLeftOut);
      for (const folder of new Set([...matches, ...folders])) places.push(join(folder, "*"));
      matches = folders;
      continue;
    }
    matches = matches.flatMap((folder) => {
      if (!isGlob(part)) return join(folder, part);
      places.push(join(folder, part));
      return listFolder(folder, (name) => fits(part, name)).map((name) => join(folder, name));
    });
  }
  return {
    matches: matches.filter((path) => existsSync(path)),
    places: isGlob(parts.at(-1)!) ? places : places.concat(matches),
  };
}

/** Tells whether a path fits the pattern, without a look at the disk. */
export async function compileGlob(pattern: string): Promise<(path: string) => boolean> {
  const fits = await loadFits();
  const fitsAll = ([part, ...parts]: string[], names: string[]): boolean => {
    if (part === undefined || names.length === 0) return part === undefined && names.length === 0;
    if (part === ANY_DEPTH) return names.some((_, skipped) => fitsAll(parts, names.slice(skipped)));
    return (isGlob(part) ? fits(part, names[0]!) : part === names[0]) && fitsAll(parts, names.slice(1));
  };
  const parts = partsOf(pattern);
  return (path) => fitsAll(parts, path.split("/").filter(Boolean));
}
