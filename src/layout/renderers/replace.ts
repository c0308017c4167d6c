import type { RenderContext } from "../definition.js";
import { escapePattern, type Match, type Pattern, type Span } from "../pattern.js";
import { defineWrapper, OFF } from "./shared.js";

/** What to put in place of one span of the text. */
type Edit = readonly [Span, string];
type Editor = (match: Match, text: string) => Iterable<Edit>;

const GROUP_REFERENCE = /\$(\$|&|\d+|\{\w+\})/;
const PATTERN_TOKEN = /\\[^]|\[(?:\\[^]|[^\]\\])*\]|\((?:\?<\w+>)?|\)(?:(?:[*+]|\{\d+(?:,\d*)?\})\??)?/g;
const ALL_ROUNDS = "allRoundsOfTheGroup";

function* matchesOf(pattern: Pattern, text: string, [start, end]: Span, context: RenderContext): Generator<Match> {
  for (let from = start, match; from <= end && (match = pattern.find(text, from));) {
    const [matchStart, matchEnd] = match(0)!;
    context.budget.checkTime();
    yield match;
    from = matchEnd > matchStart ? matchEnd : matchEnd + 1;
  }
}

/** Puts `$1`, `${name}`, `$&` and `$$` in. */
function replaceWholeMatch(replacement: string, hasReferences: boolean, { budget }: RenderContext): Editor {
  const pieces = hasReferences ? replacement.split(GROUP_REFERENCE) : [replacement];
  return (match, text) => {
    let filled = "";
    pieces.forEach((piece, index) => {
      if (index % 2 === 0 || piece === "$") return void (filled += piece);
      const span = match(piece === "&" ? 0 : /^\{?\d/.test(piece) ? Number(/\d+/.exec(piece)) : piece.slice(1, -1));
      filled += span ? text.slice(...span) : "";
      budget.check(filled.length);
    });
    return [[match(0)!, filled]];
  };
}

/** The nearest repeated bracket that holds the named group, or is it: its start, its end, and its quantifier's end. */
function findRepetition(source: string, group: string): [number, number, number] | undefined {
  const opened: number[] = [];
  let groupAt = -1;
  for (const { 0: token, index } of source.matchAll(PATTERN_TOKEN)) {
    if (token === `(?<${group}>`) groupAt = index;
    if (token.startsWith("(")) opened.push(index);
    const start = token.startsWith(")") ? opened.pop() : undefined;
    if (start !== undefined && start <= groupAt && token.length > 1) return [start, index + 1, index + token.length];
  }
  return undefined;
}

/** .NET keeps every capture of a repeated group, and these engines only the last. So the rounds are matched again. */
function replaceGroup(
  source: string,
  flags: string,
  group: string,
  replacement: string,
  context: RenderContext,
): [Pattern, Editor] {
  if (!source.includes(`(?<${group}>`)) throw new Error(`searchFor has no group "${group}". Add (?<${group}>…).`);
  const editOf = (match: Match): Edit[] => (match(group) ? [[match(group)!, replacement]] : []);
  const [start, end, after] = findRepetition(source, group) ?? [];
  if (start === undefined) return [context.compilePattern(source, flags), editOf];
  const round = context.compilePattern(source.slice(start, end), flags);
  const marked = `${source.slice(0, start)}(?<${ALL_ROUNDS}>${source.slice(start, after)})${source.slice(after)}`;
  function* edit(match: Match, text: string): Generator<Edit> {
    const rounds = match(ALL_ROUNDS);
    if (rounds) for (const one of matchesOf(round, text.slice(0, rounds[1]), rounds, context)) yield* editOf(one);
  }
  return [context.compilePattern(marked, flags), edit];
}

export const replaceWrapper = defineWrapper({
  name: "replace",
  description: "Replaces every match of a text, or with `regex` of a pattern; then `$1` puts a group in.",
  options: {
    searchFor: { type: "text", required: true },
    replaceWith: { type: "text", default: "" },
    regex: OFF,
    ignoreCase: OFF,
    wholeWords: OFF,
    replaceGroupName: { type: "text" },
  },
  create({ searchFor, replaceWith, regex, ignoreCase, wholeWords, replaceGroupName }, context) {
    if (searchFor === "") return false;
    const wanted = regex ? searchFor : escapePattern(searchFor);
    const source = wholeWords ? `\\b(?:${wanted})\\b` : wanted;
    const flags = ignoreCase ? "i" : "";
    const [pattern, edit] = replaceGroupName
      ? replaceGroup(source, flags, replaceGroupName, replaceWith, context)
      : [context.compilePattern(source, flags), replaceWholeMatch(replaceWith, regex, context)];
    return (text) => {
      let result = "";
      let copiedTo = 0;
      for (const match of matchesOf(pattern, text, [0, text.length], context)) {
        for (const [[start, end], replacement] of edit(match, text)) {
          result += text.slice(copiedTo, start) + replacement;
          copiedTo = end;
          context.budget.check(result.length);
        }
      }
      return result + text.slice(copiedTo);
    };
  },
});
