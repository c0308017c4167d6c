import fc from "fast-check";
import t from "tap";
import { LineCutter } from "../../dist/decode/lines.js";

function cut(pieces, maxLineBytes = 100) {
  const lines = [];
  const cutter = new LineCutter(maxLineBytes, (text, damage) => lines.push(damage ? { text, ...damage } : text));
  for (const piece of pieces) cutter.push(Buffer.from(piece));
  cutter.flush();
  return lines;
}

t.test("LF, CRLF, doubled CR and CR alone each end one line", async (t) => {
  t.strictSame(cut(["a\nb\r\nc\r\r\nd\re\n\nf"]), ["a", "b", "c", "d", "e", "", "f"]);
  t.strictSame(cut(["a\r\rb\n\rc"]), ["a", "", "b", "c"]);
});

t.test("a character split between reads stays whole", async (t) => {
  t.strictSame(cut([...Buffer.from("21 °C ✓\n")].map((byte) => [byte])), ["21 °C ✓"]);
});

t.test("bytes that are not UTF-8 are kept, escaped", async (t) => {
  t.match(cut([[0x61, 0xff, 0x5c, 0x00, 0x0a]]), [{ text: "a\ufffd\\\0", raw: "a\\xff\\x5c\\x00" }]);
});

t.test("a long line is cut between characters, the cut is counted, and the next line is intact", async (t) => {
  t.strictSame(cut(["abcd°°°\nnext\n"], 5), [{ text: "abcd", raw: undefined, truncatedBytes: 6 }, "next"]);
});

t.test("any bytes give the same lines however they are split", async (t) => {
  const piece = fc.array(fc.constantFrom(0x0a, 0x0d, 0x61, 0x62, 0xc2, 0xb0, 0xff, 0x00), { maxLength: 12 });
  const property = fc.property(
    fc.array(piece),
    fc.integer({ min: 4, max: 40 }),
    (pieces, limit) => JSON.stringify(cut(pieces, limit)) === JSON.stringify(cut([pieces.flat()], limit)),
  );
  t.doesNotThrow(() => fc.assert(property, { numRuns: 3000 }));
});
