import fc from "fast-check";
import { RE2JS } from "re2js";
import t from "tap";
import { loadGrep } from "../../dist/query/grep.js";

const joined = (pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(""));

t.test("the quick way for flat patterns finds what RE2 finds", async (t) => {
  const compile = await loadGrep(true);
  const patterns = joined(["a", "B", "1", " ", ".", "\\.", "|", "^", "$", "\\d", "\\w", "\\W", "\\b", "\\[", "é"]);
  const texts = joined(["a", "A", "b", "B", "1", " ", ".", "[", "\n", "É"]);
  const agree = (flags, pattern, text) => compile(flags + pattern)(text) === RE2JS.compile(flags + pattern).test(text);
  t.doesNotThrow(() => fc.assert(fc.property(fc.constantFrom("", "(?i)"), patterns, texts, agree), { numRuns: 3000 }));
});
