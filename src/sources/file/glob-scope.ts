/** The logs of a glob. Each is a child source, with its own name, boot count and saved state. */
import { realPath } from "../../platform/attempt.js";
import { compileGlob, expandGlob, isGlob } from "../../platform/glob.js";
import { childName, noMatch } from "../matches.js";
import type { SourceContext } from "../source.js";
import type { SavedLog } from "./ledger.js";
import { LEDGER_KEY, type Scope } from "./scope.js";

/** A pattern without a slash is for a name. Either kind also leaves out all below a folder that it matches. */
async function compileExclusions(pattern: string, exclusions: readonly string[]): Promise<(path: string) => boolean> {
  const fixedParts = pattern.split("/").findIndex(isGlob);
  const tests = await Promise.all(
    exclusions.map(async (exclusion) => {
      const fits = await compileGlob(exclusion);
      return (parts: string[]): boolean =>
        exclusion.includes("/")
          ? parts.some((_, at) => fits(parts.slice(0, at + 1).join("/")))
          : parts.slice(fixedParts).some(fits);
    }),
  );
  return (path) => tests.some((test) => test(path.split("/")));
}

export async function everyMatch(
  pattern: string,
  exclusions: readonly string[],
  context: SourceContext,
): Promise<Scope> {
  const [fits, isExcluded] = [await compileGlob(pattern), await compileExclusions(pattern, exclusions)];
  const wants = (path: string): boolean => fits(path) && !isExcluded(path);
  const first = context.saved<{ pattern: string; time: number }>("first_start");
  const names = new Map<string, string>();
  const taken = new Set<string>();
  const name = (path: string, name: string): string => {
    names.set(path, name);
    taken.add(name);
    return name;
  };
  const nameOf = (path: string): string => {
    if (names.has(path)) return names.get(path)!;
    let free = childName(context.name, path, pattern);
    while (taken.has(free)) free += "_";
    return name(path, free);
  };
  const slotOf = (child: string): ReturnType<typeof context.savedOfChild<SavedLog>> =>
    context.savedOfChild(child, LEDGER_KEY);

  return {
    isFixed: false,
    nameOf,
    wants,
    since: () => (first.get()?.pattern === pattern ? first.get()!.time : Infinity),
    load: () =>
      context.savedChildren().flatMap((child) => {
        const saved = slotOf(child).get();
        if (!saved?.path || names.has(saved.path) || !wants(saved.path)) return [];
        if (!child.startsWith(childName(context.name, saved.path, pattern))) return [];
        name(saved.path, child);
        return saved;
      }),
    async expand() {
      const store = context.storeFolders.flatMap((folder) => [folder, realPath(folder)]);
      const { matches, places } = await expandGlob(pattern, (folder) => store.includes(folder) || isExcluded(folder));
      return { matches: matches.filter((path) => !isExcluded(path)), places };
    },
    save: (log) => slotOf(nameOf(log.path)).set(log),
    forget(path) {
      const child = nameOf(path);
      context.forgetChild(child);
      taken.delete(child);
      names.delete(path);
    },
    async open(path) {
      let own!: SourceContext;
      const child = await context.startChild(nameOf(path), path, (given) => {
        own = given;
        return { close: () => Promise.resolve() };
      });
      return { context: own, close: () => child.close() };
    },
    show(logs, problem) {
      if (first.get()?.pattern !== pattern) first.set({ pattern, time: context.clock.now() });
      if (logs > 0) context.setState("watching", problem);
      else context.setState("waiting", problem ?? noMatch(pattern));
    },
  };
}
