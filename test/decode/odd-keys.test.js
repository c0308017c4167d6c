/** A record with odd keys must come out of every step exactly as its twin does, whose keys are harmless. */
import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { fillCall } from "../../dist/firmware/fill.js";
import { createRevealer } from "../../dist/firmware/index.js";
import { packRecords, unpackRecords } from "../../dist/journal/columns.js";
import { compileCondition, compileLayout } from "../../dist/layout/index.js";
import { recordToCsv } from "../../dist/query/csv.js";
import { recordToText } from "../../dist/query/text.js";
import { parseExactJsonObject } from "../../dist/record/exact-json.js";
import { draftFromJson } from "../../dist/record/from-json.js";
import { recordToJson, valueToJson } from "../../dist/record/json.js";
import { createRecord } from "../../dist/record/record.js";
import { ODD_KEYS, withOddKeys } from "../support/odd-keys.js";
import { openDevice } from "./decoding.js";
import { sampling } from "../support/sampling.js";

const ANY_ODD_KEY = new RegExp(ODD_KEYS.join("|"), "g");
/** Of the same length, so that padding stays as it is. */
const harmless = (text) => text.replace(ANY_ODD_KEY, (key) => `Q${key.slice(1)}`);

const key = fc.constantFrom(...ODD_KEYS, "other");
const scalar = fc.oneof(key, fc.constantFrom("pin=1234", "", true, false, null, 0, 7, -1.5, 2n ** 60n));
const objectOf = (value) => fc.array(fc.tuple(key, value), { maxLength: 4 }).map(Object.fromEntries);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, objectOf(tie("value")), fc.array(tie("value"), { maxLength: 3 })),
}));
const object = objectOf(value);
const pairs = fc.array(fc.tuple(key, key), { minLength: 1, maxLength: 5 });
const template = fc
  .array(fc.tuple(fc.constantFrom("", "@", "$"), key), { minLength: 1, maxLength: 3 })
  .map((holes) => holes.map(([capture, name]) => `{${capture}${name}}`).join(" "));

const line = fc.oneof(
  fc
    .tuple(object, fc.record({ level: value, name: value, err: value, properties: value }), object)
    .map(([fields, known, thrown]) => valueToJson({ ...fields, ...known, msg: "hi", "@x": valueToJson(thrown) })),
  fc.tuple(object, template).map(([fields, text]) => valueToJson({ ...fields, "@mt": text })),
  fc.tuple(fc.array(value), template).map(([args, msg]) => valueToJson({ msg, args })),
  fc
    .tuple(key, pairs)
    .map(([word, some]) => `level=${word} msg=hi logger=${word} ${some.map((pair) => pair.join("=")).join(" ")}`),
  fc
    .tuple(key, pairs)
    .map(([id, some]) => `<11>1 - ${id} ${id} - - [${id} ${some.map(([a, b]) => `${a}="${b}"`).join(" ")}][${id}] hi`),
  key.map((word) => `2024-03-05 14:07:09.1234|${word}|${word}|hi`),
);

function outputsFor(spell) {
  const named = (make) => ODD_KEYS.map((name) => spell(make(name)));
  const layouts = [
    "${level} ${logger} ${message} ${all-event-properties} ${exception:format=data,properties,@}",
    ...named((name) => `\${event-properties:${name}}|\${event-properties:${name}:format=@}`),
    // A path may ask a list for its length.
    ...named((name) => (name === "length" ? "" : `\${event-properties:other:objectPath=${name}}`)),
  ];
  const conditions = named((name) => `'\${event-properties:${name}}' == '' or logger == '${name}'`);
  const steps = [...layouts.map((text) => compileLayout(text)), ...conditions.map((text) => compileCondition(text))];
  return (record) => [recordToJson, recordToCsv, recordToText, ...steps].map((step) => step(record)).join("\n");
}

const [oddOutputs, harmlessOutputs] = [(text) => text, harmless].map(outputsFor);
const recordOf = (draft) => createRecord(draft, "board", 0, "gw", "j", 1);

function assertAlike(draft, twin) {
  const record = recordOf(draft);
  const wanted = harmlessOutputs(recordOf(twin));
  const [sealed] = unpackRecords([packRecords([record])], "j");
  const relayed = recordOf({ ...draftFromJson(parseExactJsonObject(recordToJson(record))), origin: undefined });
  for (const one of [record, sealed, relayed]) assert.equal(harmless(oddOutputs(one)), wanted);
  assert.equal(draft.properties?.decode_error, undefined);
}

t.test("odd keys in JSON, logfmt, syslog and templates are data, from the line to every output", async (t) => {
  const devices = await Promise.all(
    [{}, { redact: ["pin=\\S+", "other=\\S+"], properties: { site: "a" } }].map(openDevice),
  );
  const read = (device, text) => device.finish(device.openDecoder(false).pushMessage(Buffer.from(text)))[0];
  const property = fc.property(line, fc.constantFrom(...devices), (text, device) =>
    assertAlike(read(device, text), read(device, harmless(text))),
  );
  t.doesNotThrow(() => fc.assert(property, { numRuns: 600 / sampling }));
  t.strictSame(Object.keys(Object.prototype), []);
});

t.test("so are the names of a firmware's holes", async (t) => {
  const fill = (text) => ({ level: "info", ...fillCall(text, [1, "two", 3n, null]) });
  const property = fc.property(template, (text) => assertAlike(fill(text), fill(harmless(text))));
  t.doesNotThrow(() => fc.assert(property));
});

t.test("a relayed crash with odd values can be read on a hub that has firmwares", async (t) => {
  const odd = withOddKeys(() => 1);
  const firmware = { name: "app", functions: [], banners: ["v1 "] };
  const reveal = createRevealer({ entries: () => [{ sha256: "ab", load: () => firmware }] });
  const crash = recordOf({ level: "fatal", event: "crash", message: "m", properties: { addresses: [odd] } });
  t.strictSame(reveal([crash]), [crash]);
});
