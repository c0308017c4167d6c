import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import * as z from "zod";
import { runExamples } from "../../dist/decode/examples.js";
import { profileSchema } from "../../dist/decode/profile-schema.js";
import { root } from "../../packaging/paths.js";
import { decode, inPieces } from "./decoding.js";

const read = (name) => readFileSync(join(root, "devices", name), "utf8");
const files = readdirSync(join(root, "devices")).filter((name) => name.endsWith(".yaml"));

for (const profile of files.map((file) => parse(read(file)))) {
  const { name, examples } = profile;
  t.test(`${name} fits the schema and decodes its own examples`, async (t) => {
    t.equal(profileSchema.safeParse(profile).error, undefined);
    t.ok(examples.length > 0);
    t.strictSame(await runExamples(profile), []);
  });

  if (name === "plain") continue;
  t.test(`auto decodes the examples of ${name} as ${name} does, even byte by byte`, async (t) => {
    for (const { text } of examples) {
      const bytes = inPieces(Buffer.from(text), () => 1);
      // An object with neither level nor message is a payload, until the stream has shown itself to be JSON.
      if (!text.includes('"loud"')) t.strictSame(await decode(bytes), await decode(text, { device: name }), text);
    }
  });
}

t.test("an example that is wrong is reported", async (t) => {
  const profile = { name: "plain", examples: [{ text: "a", records: [{ level: "info", message: "b" }] }] };
  t.match(await runExamples(profile), [/example 1 .* gives .*"message":"a"/]);
});

t.test("the published schema is the one that is checked", async (t) => {
  t.strictSame(JSON.parse(read("profile.schema.json")), JSON.parse(JSON.stringify(z.toJSONSchema(profileSchema))));
});
