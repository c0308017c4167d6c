/** Regular expressions behind one face: JavaScript's for the config, and RE2's linear time for remote users. */
import type { RE2JS } from "re2js";

export type Span = readonly [start: number, end: number];

/** Gives where a group matched, by number or name. Group 0 is the whole match. */
export type Match = (group: number | string) => Span | undefined;

export interface Pattern {
  test(text: string): boolean;
  /** The first match at or after a place. It is good until the next call. */
  find(text: string, from: number): Match | undefined;
}

/** The flags are some of `ims`. Throws when the pattern is bad. */
export type CompilePattern = (source: string, flags: string) => Pattern;

const MAX_LINEAR_PROGRAM = 2000;
const DOTNET_ANCHORS: Record<string, string> = { "\\A": "(?<![^])", "\\z": "(?![^])", "\\Z": "(?=\\n?(?![^]))" };

export function escapePattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

function badPattern(error: unknown): Error {
  const cause = (error as Error).message.replace(/^Invalid regular expression: \/[^]*\/\w*: /, "");
  return new Error(`the pattern is not a regular expression: ${cause}. In a renderer's option, write \\ as \\\\.`);
}

export const compileNativePattern: CompilePattern = (source, flags) => {
  const [lead = "", leadingFlags = ""] = /^\(\?([ims]+)\)/.exec(source) ?? [];
  const body = source.slice(lead.length).replace(/\\[^]/g, (escape) => DOTNET_ANCHORS[escape] ?? escape);
  const allFlags = [...new Set(flags + leadingFlags + (/\\p\{/i.test(body) ? "u" : ""))].join("");
  try {
    const tester = new RegExp(body, allFlags);
    const finder = new RegExp(body, `${allFlags}dg`);
    return {
      test: (text) => tester.test(text),
      find(text, from) {
        finder.lastIndex = from;
        const spans = finder.exec(text)?.indices;
        return spans && ((group) => (typeof group === "number" ? spans[group] : spans.groups?.[group]));
      },
    };
  } catch (error) {
    throw badPattern(error);
  }
};

let linearEngine: typeof RE2JS | undefined;

/** Must have finished before anything is compiled with `remote: true`. */
export async function loadLinearPatterns(): Promise<void> {
  linearEngine ??= (await import("re2js")).RE2JS;
}

export const compileLinearPattern: CompilePattern = (source, flags) => {
  if (!linearEngine) throw new Error("patterns of remote users need `await loadLinearPatterns()` first.");
  let compiled: RE2JS;
  try {
    compiled = linearEngine.compile(flags ? `(?${flags})${source}` : source);
  } catch (error) {
    throw badPattern(error);
  }
  if (compiled.programSize() > MAX_LINEAR_PROGRAM) throw new Error("the pattern is too large. Repeat less in it.");
  const names = compiled.namedGroups();
  return {
    test: (text) => compiled.test(text),
    find(text, from) {
      const matcher = compiled.matcher(text);
      if (!matcher.find(from)) return undefined;
      return (group) => {
        const exists = typeof group === "number" ? group <= compiled.groupCount() : Object.hasOwn(names, group);
        return exists && matcher.start(group) >= 0 ? [matcher.start(group), matcher.end(group)] : undefined;
      };
    },
  };
};
