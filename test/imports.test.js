import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import t from "tap";
import { root } from "../packaging/paths.js";
import { importsOf } from "./support/import-graph.js";

/** From the top. A folder imports only those after it; `generated` holds the build's data. */
const FLOORS = `index cli remote viewer api agent plugins intake sources targets delivery query decode firmware journal
  layout config platform record`.split(/\s+/);

const source = join(root, "src");
const files = readdirSync(source, { recursive: true }).filter((name) => /\.tsx?$/.test(name));
const withoutEnding = (name) => name.replace(/\.[jt]sx?$/, "");
const folderOf = (file) => file.split("/")[0];

function findUpward(graph) {
  const floorOf = (file) => FLOORS.indexOf(folderOf(file));
  return [...graph]
    .flatMap(([file, imports]) => imports.map((name) => [file, name]))
    .filter((pair) => !pair.some((file) => folderOf(file) === "generated"))
    .filter(([file, name]) => floorOf(name) < floorOf(file))
    .map((pair) => pair.join(" > "));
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

const graph = new Map(
  files.map((file) => [
    withoutEnding(file),
    importsOf(join(source, file)).map((path) => withoutEnding(relative(source, path))),
  ]),
);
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

t.test("every folder has a floor, and imports only the folders below it", async (t) => {
  const folders = new Set([...graph.keys()].map(folderOf));
  t.strictSame([...folders].sort(), [...FLOORS, "generated"].sort());
  t.strictSame(findUpward(graph), []);
  t.strictSame(findUpward([["config/units", ["layout/index", "record/level"]]]), ["config/units > layout/index"]);
});
