/** Paths with `*`, `?` and `[0-3]`, as a shell reads them. Node 20 has no glob, and those on npm do not say where they looked. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { loadLibc } from "./libc.js";

export function isGlob(path: string): boolean {
  return /[*?]|\[[^/]+\]/.test(path);
}

export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder).sort(compareNaturally);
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

export async function expandGlob(pattern: string): Promise<Expansion> {
  const libc = await loadLibc();
  const fits = (part: string, name: string): boolean =>
    libc.call("int fnmatch(const char *, const char *, int)", part, name, FNM_PERIOD) === 0;
  const places: string[] = [];
  let matches = ["/"];
  for (const part of pattern.split("/").filter(Boolean)) {
    matches = matches.flatMap((folder) => {
      if (!isGlob(part)) return join(folder, part);
      places.push(join(folder, part));
      return listFolder(folder).flatMap((name) => (fits(part, name) ? join(folder, name) : []));
    });
  }
  if (!isGlob(pattern.slice(pattern.lastIndexOf("/")))) places.push(...matches);
  return { matches: matches.filter((path) => existsSync(path)), places };
}
