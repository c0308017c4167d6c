import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { parse } from "yaml";
import { withDates } from "../../dist/decode/dates.js";
import { markerSourcesOf } from "../../dist/decode/rules.js";
import { Sieve } from "../../dist/decode/sieve.js";
import { root } from "../../packaging/paths.js";

const readAll = (folder, ending) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => readFileSync(join(root, folder, name), "utf8"));

function missed(sources, texts) {
  const sieve = new Sieve(() => sources.map((source, index) => [source, index]));
  const patterns = sources.map((source) => new RegExp(source, "s"));
  return texts.flatMap((text) => {
    const found = sieve.owners(text);
    return sources.filter((_, index) => patterns[index].test(text) !== found.includes(index));
  });
}

t.test("it finds just the built-in patterns that match, in every ending of every sample line", async (t) => {
  const profiles = readAll("devices", ".yaml").map((text) => parse(text));
  const lineSources = profiles.flatMap(({ lines = [] }) =>
    lines.map((line) => withDates(typeof line === "string" ? line : line.match)),
  );
  const samples = [
    ...profiles.flatMap(({ examples }) => examples.map(({ text }) => text)),
    ...readAll("test/fixtures/misread", ".log"),
  ];
  const endings = samples
    .flatMap((text) => text.split("\n"))
    .flatMap((line) => [...line].map((_, at) => line.slice(at)));
  t.strictSame(missed([...lineSources, ...profiles.flatMap(markerSourcesOf)], endings), []);
});

t.test("it does so for any pattern", async (t) => {
  const { sequence } = fc.letrec((tie) => ({
    group: fc
      .tuple(fc.constantFrom("?:", "?=", "?!"), tie("sequence"), tie("sequence"))
      .map(([kind, a, b]) => `(${kind}${a}|${b})`),
    part: fc.oneof({ maxDepth: 2 }, fc.constantFrom("a", "b", "\\.", "[^a]", "\\w", "."), tie("group")),
    sequence: fc
      .array(fc.tuple(tie("part"), fc.constantFrom("", "", "?", "*", "+?", "{2}", "{0,3}", "{7,}")), { maxLength: 3 })
      .map((parts) => parts.flat().join("")),
  }));
  const texts = fc.array(fc.string({ unit: fc.constantFrom("a", "b", ".", "é"), maxLength: 8 }), { minLength: 20 });
  const property = fc.property(
    sequence,
    texts,
    (source, some) => missed([`^${source}`, `^${source}b$`, `a${source}b`, `a${source}`], some).length === 0,
  );
  // Some random patterns backtrack for hours, and this seed makes none.
  t.doesNotThrow(() => fc.assert(property, { numRuns: 300, seed: 1 }));
});
