import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { createLineDecoder } from "../../dist/decode/decoder.js";
import { compileProfile } from "../../dist/decode/profile.js";
import { root } from "../../packaging/paths.js";

for (const file of readdirSync(join(root, "devices"))) {
  const { name, examples } = parse(readFileSync(join(root, "devices", file), "utf8"));
  t.test(`${name} decodes its own examples`, async (t) => {
    for (const { line, record } of examples) {
      const drafts = createLineDecoder(compileProfile(name), 1000).push(Buffer.from(`${line}\r\n`));
      t.strictSame(JSON.parse(JSON.stringify(drafts)), [record]);
    }
  });
}
