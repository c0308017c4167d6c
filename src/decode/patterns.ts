/**
 * A device's text must not be able to stall the agent. Built-in patterns are tested to be linear and run on V8's
 * engine; users' patterns run on RE2, where every pattern is.
 */
import { errorMessage } from "../platform/errors.js";

export type Groups = Record<string, string | undefined>;

export interface Match {
  0: string;
  index: number;
  groups?: Groups;
}

export interface Pattern {
  exec(text: string): Match | null;
  test(text: string): boolean;
}

export type Span = [start: number, end: number];

export interface LinearPattern extends Pattern {
  /** Where all its matches are. */
  spans(text: string): Span[];
}

export type CompilePattern = (source: string) => Pattern;

export const compileTrusted: CompilePattern = (source) => new RegExp(source, "s");

export function groupNames(source: string): string[] {
  return [...source.matchAll(/\(\?P?<(\w+)>/g)].map((match) => match[1]!);
}

/** A match's named groups by position, from 1. */
export type Captures = ArrayLike<string | undefined>;

/** For the patterns that run on every line: V8 takes longer to make the object of named groups than to match. */
export function compileCaptures(source: string, compile: CompilePattern): (text: string) => Captures | null {
  if (compile === compileTrusted) {
    const unnamed = new RegExp(source.replace(/\(\?<\w+>/g, "("), "s");
    if (new RegExp(`${unnamed.source}|`).exec("")!.length === groupNames(source).length + 1)
      return (text) => unnamed.exec(text);
  }
  const pattern = compile(source);
  const names = groupNames(source);
  return (text) => {
    const match = pattern.exec(text);
    return match && [match[0], ...names.map((name) => match.groups?.[name])];
  };
}

/** The compiler throws an Error that gives the cause and the mend, and not the pattern: it may spell a secret. */
export async function loadLinearCompiler(): Promise<(source: string, flags?: "s") => LinearPattern> {
  const { RE2JS } = await import("re2js");
  const compile = (source: string, flags: number): ReturnType<typeof RE2JS.compile> => {
    try {
      return RE2JS.compile(RE2JS.translateRegExp(source), flags | (/\(\?<[=!]/.test(source) ? RE2JS.LOOKBEHINDS : 0));
    } catch (error) {
      const cause = errorMessage(error).replace(/^error parsing regexp: |: `.*/gs, "");
      throw new Error(
        `is not a usable pattern: ${cause}. Write it in RE2's syntax, which has no lookahead and no backreference.`,
        { cause: error },
      );
    }
  };
  return (source, flags) => {
    const compiled = compile(source, flags ? RE2JS.DOTALL : 0);
    const names = Object.keys(compiled.namedGroups());
    return {
      test: (text) => compiled.test(text),
      exec(text) {
        const matcher = compiled.matcher(text);
        if (!matcher.find()) return null;
        const groups = Object.fromEntries(names.map((name) => [name, matcher.group(name) ?? undefined]));
        return { 0: matcher.group()!, index: matcher.start(), groups };
      },
      spans(text) {
        const spans: Span[] = [];
        if (!compiled.test(text)) return spans;
        for (const matcher = compiled.matcher(text); matcher.find();)
          if (matcher.end() > matcher.start()) spans.push([matcher.start(), matcher.end()]);
        return spans;
      },
    };
  };
}
