/** The files that this process writes. Targets declare them and sources ask, so neither needs to know the other. */
import { fstatSync, type Stats } from "node:fs";
import { dirname, join } from "node:path";
import { attempt, realPath } from "./attempt.js";

/** A path below a folder, or a regular expression for such paths. */
export type Output = { folder: string; name: string } | { folder: string; pattern: string };

interface Declared {
  names: Set<string>;
  patterns: Map<string, RegExp>;
}

const MAX_PER_FOLDER = 10_000;
/** A link to a file is looked for only among this few: a layout makes its files itself. */
const MAX_LINKS_PER_FOLDER = 16;

const declared = new Map<string, Declared>();

/** Gives whether it is news. */
export function declareOutput(output: Output): boolean {
  const { names, patterns }: Declared = declared.get(output.folder) ?? { names: new Set(), patterns: new Map() };
  declared.set(output.folder, { names, patterns });
  if ("name" in output ? names.has(output.name) : patterns.has(output.pattern)) return false;
  if ("name" in output) names.add(output.name);
  else patterns.set(output.pattern, new RegExp(`^(?:${output.pattern})$`));
  for (const kept of [names, patterns]) if (kept.size > MAX_PER_FOLDER) kept.delete(kept.keys().next().value!);
  return true;
}

/** Gives a test of real paths, good until a link changes or more is declared. All in `ownFolders` counts too. */
export function findOwnOutput(ownFolders: readonly string[]): (path: string, stats?: Stats) => boolean {
  const whole = new Set(ownFolders.map(realPath));
  const byFolder = new Map<string, Declared[]>();
  for (const [folder, outputs] of declared) {
    const real = realPath(folder);
    byFolder.set(real, [...(byFolder.get(real) ?? []), outputs]);
    if (outputs.names.size > MAX_LINKS_PER_FOLDER) continue;
    for (const name of outputs.names) whole.add(realPath(join(folder, name)));
  }
  const streams = [1, 2].flatMap((fd) => attempt(() => fstatSync(fd)) ?? []);
  return (path, stats) => {
    if (streams.some(({ dev, ino }) => dev === stats?.dev && ino === stats.ino)) return true;
    for (let place = path; place !== "/"; place = dirname(place)) {
      const rest = path.slice(place.lastIndexOf("/") + 1);
      const fits = ({ names, patterns }: Declared): boolean =>
        names.has(rest) || [...patterns.values()].some((pattern) => pattern.test(rest));
      if (whole.has(place) || byFolder.get(dirname(place))?.some(fits)) return true;
    }
    return false;
  };
}
