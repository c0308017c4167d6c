/** The functions that every condition has. */
import { ownText } from "../record/template-values.js";
import type { Argument, FunctionDefinition, LayoutRecord } from "./definition.js";
import type { Pattern } from "./pattern.js";

const PATTERN_FLAGS = new Map([
  ["ignorecase", "i"],
  ["multiline", "m"],
  ["singleline", "s"],
  ["none", ""],
  ["", ""],
]);

function isTrue(value: unknown): boolean {
  const text = ownText(value).trim().toLowerCase();
  if (text !== "true" && text !== "false") throw new TypeError("ignoreCase must be true or false");
  return text === "true";
}

function textTest(
  name: string,
  description: string,
  ignoresCase: boolean,
  test: (text: string, other: string) => boolean,
): FunctionDefinition {
  return {
    name,
    description,
    arity: [2, 3],
    create:
      ([text, other, ignoreCase]) =>
      (record) => {
        const a = ownText(text!(record));
        const b = ownText(other!(record));
        return (ignoreCase ? isTrue(ignoreCase(record)) : ignoresCase)
          ? test(a.toLowerCase(), b.toLowerCase())
          : test(a, b);
      },
  };
}

/** Undefined when an option is unknown. */
function patternFlags(options: unknown): string | undefined {
  const flags = ownText(options)
    .split(",")
    .map((option) => PATTERN_FLAGS.get(option.trim().toLowerCase()));
  return flags.includes(undefined) ? undefined : flags.join("");
}

const regexMatches: FunctionDefinition = {
  name: "regex-matches",
  description: "Searches for a pattern. The options are `ignorecase`, `multiline` and `singleline`.",
  arity: [2, 3],
  create(args, { compilePattern, budget, options: { remote } }) {
    const [text, source, options] = args as [Argument, Argument, Argument?];
    let last: { source: string; options: unknown; pattern: Pattern } | undefined;
    const patternFor = (record: LayoutRecord): Pattern => {
      const wanted = { source: ownText(source(record)), options: options?.(record) };
      if (last?.source === wanted.source && last.options === wanted.options) return last.pattern;
      const flags = patternFlags(wanted.options);
      if (flags === undefined) throw new TypeError("regex-matches has an unknown option");
      return (last = { ...wanted, pattern: compilePattern(wanted.source, flags) }).pattern;
    };
    if ("constant" in source) compilePattern(ownText(source.constant), patternFlags(options?.constant) ?? "");
    else if (remote) throw new Error("a remote user's pattern must be fixed text. Take the renderers out of it.");
    return (record) => {
      budget.checkTime();
      return patternFor(record).test(ownText(text(record)));
    };
  },
};

const isSame = (a: string, b: string): boolean => a === b;

export const FUNCTIONS: readonly FunctionDefinition[] = [
  textTest("contains", "Ignores case unless the third argument is false.", true, (a, b) => a.includes(b)),
  textTest("starts-with", "Ignores case unless the third argument is false.", true, (a, b) => a.startsWith(b)),
  textTest("ends-with", "Ignores case unless the third argument is false.", true, (a, b) => a.endsWith(b)),
  textTest("strequals", "Minds case unless the third argument is true.", false, isSame),
  { ...textTest("equals", "Whether two values have the same text.", false, isSame), arity: [2, 2] },
  {
    name: "length",
    description: "The number of characters; 0 for null.",
    arity: [1, 1],
    create:
      ([text]) =>
      (record) =>
        ownText(text!(record)).length,
  },
  regexMatches,
];
