import t from "tap";
import { LineReader } from "../../dist/decode/line-reader.js";
import { LineCutter } from "../../dist/decode/lines.js";
import { Redactor } from "../../dist/decode/redact.js";
import { parseExactJsonObject } from "../../dist/record/exact-json.js";
import { valueToJson } from "../../dist/record/json.js";
import { decode } from "./decoding.js";

const redact = ["password=\\S+"];

/** Makes a method throw, quoting its input, whenever that holds the word "boom". */
function sabotage(t, { prototype }, method) {
  const original = prototype[method];
  t.teardown(() => (prototype[method] = original));
  prototype[method] = function (input, ...rest) {
    const text = String(input.message ?? input);
    if (text.includes("boom")) throw new RangeError(text);
    return original.call(this, input, ...rest);
  };
}

t.test("a line whose reading throws is stored as text, redacted and in its place", async (t) => {
  sabotage(t, LineReader, "read");
  const text = "<inf> app: held for its rows\n<err> app: boom password=abc\n<wrn> app: next\n";
  t.strictSame(await decode(text, { redact, device: "zephyr" }), [
    { level: "info", message: "held for its rows", logger: "app" },
    { level: "info", message: "<err> app: boom [redacted]", properties: { decode_error: "RangeError" } },
    { level: "warn", message: "next", logger: "app" },
  ]);
});

t.test("what cannot be searched for secrets is not stored", async (t) => {
  sabotage(t, Redactor, "draft");
  t.strictSame(await decode('{"level":50,"msg":"boom","password":"abc"}\n', { redact }), [
    { level: "error", message: "boom", properties: { decode_error: "RangeError" } },
  ]);
  sabotage(t, Redactor, "text");
  t.match(await decode("boom password=abc\nnext\n", { redact }), [{ message: /^\[redacted\]$/ }, { message: "next" }]);
});

t.test("a read whose cutting throws is stored as text beside a gap, and the stream goes on", async (t) => {
  sabotage(t, LineCutter, "push");
  t.match(await decode(["I (1) a: one\n", "boom\npassword=abc\n", "E (2) a: two\n"], { redact }), [
    { message: "one" },
    { event: "gap", properties: { reason: "decode_error" } },
    { message: "boom" },
    { message: /^\[redacted\]$/ },
    { level: "error", message: "two" },
  ]);
});

t.test("secrets that are parts of the word redacted do not multiply it", async (t) => {
  const password = Array.from({ length: 64 }, (_, index) => ({ password: ["red", "act", "ted"][index % 3] }));
  const [record] = await decode(JSON.stringify({ msg: "a red act", users: password }), { redact });
  t.equal(record.message, "a [redacted] [redacted]");
  t.strictSame(record.properties.users.at(-1), { password: "[redacted]" });
});

t.test("a line is given structure only as deep as a hub takes it", async (t) => {
  for (let depth = 28; depth <= 33; depth++) {
    const deep = `${"[".repeat(depth)}${"]".repeat(depth)}`;
    const [record] = await decode(`{"msg":"m","a":${deep},"properties":{"a":1}}`);
    t.ok(parseExactJsonObject(valueToJson(record)), `${depth} deep`);
  }
});

t.test("a 64-bit integer is read beside a text of many megabytes, and beside any key", async (t) => {
  const long = "x".repeat(16e6);
  t.equal(parseExactJsonObject(`{"a":"${long}","id":18446744073709551615}`).id, 18446744073709551615n);
  const json = '{"a":{"\\u0000integer":"12345678901234567"},"b\\\\":"\\":12345678901234567","id":12345678901234567}';
  t.equal(valueToJson(parseExactJsonObject(json)), json);
});
