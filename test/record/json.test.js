import fc from "fast-check";
import t from "tap";
import { parseJsonObject } from "../../dist/record/from-json.js";
import { valueToJson } from "../../dist/record/json.js";
import { compileWildcard } from "../../dist/record/wildcard.js";

t.test("values are written as JSON.stringify writes them, and big integers keep their digits", async (t) => {
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(fc.jsonValue({ stringUnit: "binary" }), (value) => valueToJson(value) === JSON.stringify(value)),
    ),
  );
  t.equal(valueToJson({ id: 2n ** 64n - 1n }), '{"id":18446744073709551615}');
});

t.test("JSON nested beyond the limit is refused, but brackets in a text are not nesting", async (t) => {
  t.equal(parseJsonObject(`{"a":${"[".repeat(40)}${"]".repeat(40)}}`), undefined);
  t.strictSame(parseJsonObject(`{"a":"\\"${"[".repeat(40)}"}`), { a: `"${"[".repeat(40)}` });
});

t.test("a wildcard matches the whole name", async (t) => {
  t.strictSame(["a.b", "a.", "a", "xa.b"].map(compileWildcard("a.*")), [true, true, false, false]);
  t.strictSame(["wifi1", "wifi", "my-wifi12"].map(compileWildcard("*wifi?")), [true, false, false]);
});
