import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import typescript from "typescript";
import { root } from "../packaging/paths.js";

const files = readdirSync(join(root, "src"), { recursive: true }).filter((name) => /\.tsx?$/.test(name));
const withoutEnding = (name) => name.replace(/\.[jt]sx?$/, "");

/** Imports of types and imports on first use count too. */
function importsOf(file) {
  const { importedFiles } = typescript.preProcessFile(readFileSync(join(root, "src", file), "utf8"), true, true);
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => withoutEnding(join(dirname(file), fileName)));
}

function findCycles(graph) {
  const cycles = [];
  const done = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) return void cycles.push([...path.slice(path.indexOf(node)), node].join(" > "));
    if (done.has(node)) return;
    for (const next of new Set(graph.get(node))) visit(next, [...path, node]);
    done.add(node);
  };
  for (const node of graph.keys()) visit(node, []);
  return cycles;
}

const graph = new Map(files.map((file) => [withoutEnding(file), importsOf(file)]));
const reaching = (from, to) =>
  [...graph]
    .filter(([file, imports]) => from.test(file) && imports.some((name) => to.test(name)))
    .map(([file]) => file);

t.test("imports form no cycle", async (t) => {
  t.strictSame(findCycles(graph), []);
  t.not(findCycles(new Map([...graph, ["record/level", ["agent/agent"]]])).length, 0, "one would be found");
});

t.test("the record imports nothing else of ours, and sources and targets know nothing of each other", async (t) => {
  t.strictSame(reaching(/^record\//, /^(?!record\/)/), []);
  t.strictSame([...reaching(/^sources\//, /^targets\//), ...reaching(/^targets\//, /^sources\//)], []);
});
