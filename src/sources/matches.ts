/** Runs a source of its own for each path that a glob matches, now or later. */
import { existsSync } from "node:fs";
import { sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { expandGlob, isGlob } from "../platform/glob.js";
import { PathWatch } from "../platform/path-watch.js";
import { realPath } from "../platform/attempt.js";
import type { Source, SourceContext } from "./source.js";

const MAX_MATCHES = 256;
/** Lets udev finish with a new node, and bounds the cost of a busy folder. */
const SETTLE_MS = 100;
/** For changes that inotify does not see, such as a mount. */
const RESCAN_MS = 10_000;
const MAX_SUFFIX_LENGTH = 96;

/** Ends in the path from the first part with a wildcard on, as in boards.ttyUSB0. The same path gets the same name after a restart. */
export function childName(parent: string, path: string, pattern: string): string {
  const parts = path.split("/").slice(pattern.split("/").findIndex(isGlob));
  const suffix = parts
    .join("-")
    .replace(/[^\w.-]/g, "_")
    .slice(-MAX_SUFFIX_LENGTH);
  return `${parent}.${suffix}`;
}

export const noMatch = (pattern: string): string => `nothing matches ${pattern} yet. Waiting for it. [NO_MATCH]`;

/** `narrow` picks the matches that are wanted. */
export async function followMatches(
  pattern: string,
  context: SourceContext,
  narrow: (paths: string[]) => string[] = (paths) => paths,
): Promise<Source> {
  const children = new Map<string, { name: string; source: Source }>();
  const watch = new PathWatch(context.clock);

  /** A source whose path has gone stays, to be seen in `status` and to take it up again, until its room is needed. */
  const makeRoom = async (): Promise<boolean> => {
    if (children.size < MAX_MATCHES) return true;
    const [path, child] = [...children].find(([path]) => !existsSync(path)) ?? [];
    await child?.source.close();
    return path !== undefined && children.delete(path);
  };
  const add = async (path: string): Promise<void> => {
    if (!(await makeRoom())) throw new Error(`there are over ${MAX_MATCHES} matches. Narrow the pattern`);
    let name = childName(context.name, path, pattern);
    while ([...children.values()].some((child) => child.name === name)) name += "_";
    children.set(path, { name, source: await context.startChild(name, path) });
  };
  const scan = async (): Promise<string[]> => {
    const { matches, places } = await expandGlob(pattern);
    const fresh = narrow(matches.filter((path) => !children.has(path)));
    const taken = new Set(fresh.length > 0 ? [...children.keys()].map(realPath) : []);
    let problem: string | undefined;
    for (const path of fresh) {
      // Two links to one port are one match.
      if (taken.has(realPath(path)) || context.stopping.aborted) continue;
      taken.add(realPath(path));
      await add(path).catch((error) => (problem ??= `${path} is not read: ${errorMessage(error)}. [MATCH_NOT_READ]`));
    }
    if (children.size > 0) context.setState("watching", problem);
    else context.setState("waiting", problem ?? noMatch(pattern));
    return places;
  };
  const follow = async (places: string[]): Promise<void> => {
    while (!context.stopping.aborted) {
      await watch.changed(places, context.stopping, RESCAN_MS);
      await sleep(context.clock, SETTLE_MS, context.stopping);
      places = await scan();
    }
  };
  const following = follow(await scan())
    .catch((error) => context.fail(error))
    .finally(() => watch.close());
  return { close: () => following };
}
