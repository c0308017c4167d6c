import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import t from "tap";
import { parse } from "yaml";
import { root } from "../../packaging/paths.js";
import { referenceFiles } from "../../packaging/reference.js";

const read = (path) => readFileSync(join(root, path), "utf8");

t.test("the schema and the reference are up to date", async (t) => {
  for (const [path, text] of Object.entries(referenceFiles()))
    t.ok(read(path) === text, `${path} (to renew it: node packaging/reference.js)`);
});

t.test("the schema takes every config in the manual, and turns mistakes down", async (t) => {
  const validate = new Ajv({ strict: false }).compile(JSON.parse(read("docs/logferry.schema.json")));
  for (const page of readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"))) {
    for (const [, text] of read(`docs/${page}`).matchAll(/^```yaml\n([^]*?)^```/gm))
      t.strictSame(validate(parse(text)) || validate.errors, true, page);
  }
  const sources = { a: { type: "stdin" } };
  for (const mistake of [
    { stor: {} },
    { targets: { a: { type: "http" } } },
    { sources: { a: { type: "stdin", baud: 1 } } },
  ])
    t.equal(validate({ sources, ...mistake }), false, JSON.stringify(mistake));
});
