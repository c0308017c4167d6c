import fc from "fast-check";
import t from "tap";
import { decodeWireBlock, encodeWireBlock } from "../../dist/journal/wire-block.js";
import { createRecord } from "../../dist/record/record.js";
import { createWorld } from "../support/fake-world.js";
import { collect, startPipeline } from "../support/pipeline.js";

const key = fc.constantFrom("constructor", "toJSON", "__proto__", "__proto_", "hasOwnProperty", "length", "a");
const { object } = fc.letrec((tie) => ({
  object: fc.array(fc.tuple(key, tie("value")), { minLength: 1, maxLength: 3 }).map(Object.fromEntries),
  value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(true, null, 7, "Pump"), tie("object"), fc.tuple(tie("object"))),
}));

t.test("properties come back whatever their keys are called", async (t) => {
  const all = fc.sample(object, { numRuns: 500, seed: 1 });
  const pipeline = await startPipeline(createWorld());
  for (const properties of all) pipeline.journal.append([{ level: "info", message: "hi", properties }], "board");
  await pipeline.close();
  const records = await collect(pipeline.journal);
  const relayed = await decodeWireBlock(await encodeWireBlock(records), 1e6, 1000);
  for (const read of [records, relayed])
    t.equal(JSON.stringify(read.map(({ properties }) => properties)), JSON.stringify(all));
});

t.test("a record that cannot be packed is stored as text, and its neighbours keep their structure", async (t) => {
  const circle = { name: "loop" };
  circle.self = circle;
  const { journal } = await startPipeline(createWorld());
  const drafts = [{ a: 1 }, circle, { b: Symbol("odd") }, { c: 3 }];
  journal.append(
    drafts.map((properties) => ({ level: "warn", message: "hi", properties })),
    "board",
  );
  t.match(await collect(journal), [
    { seq: 1, message: /^hi$/, properties: { a: 1 } },
    { seq: 2, level: "warn", message: /^hi .*name: 'loop'/ },
    { seq: 3, message: /^hi .*odd/ },
    { seq: 4, properties: { c: 3 } },
  ]);
});

t.test("a wire block keeps the identity of records from several journals", async (t) => {
  const journals = ["aa", "bb", "bb"].map((digits) => digits.repeat(8));
  const records = journals.map((id, index) =>
    createRecord({ level: "info", message: "" }, "s", 1, "gw", id, index + 1),
  );
  t.strictSame(
    (await decodeWireBlock(await encodeWireBlock(records), 1e6, 10)).map(({ origin }) => origin),
    journals.map((journal, index) => ({ journal, seq: index + 1 })),
  );
});
