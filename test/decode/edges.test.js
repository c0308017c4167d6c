import fc from "fast-check";
import t from "tap";
import { decode, inPieces, openDevice } from "./decoding.js";

const messages = (records) => records.map(({ message }) => message);
const lines = (records) => records.map(({ level, message }) => `${level} ${message}`);
const byteByByte = (text) => inPieces(Buffer.from(text), () => 1);

t.test("NUL, XON, XOFF and a byte-order mark at a line's edge are no part of it", async (t) => {
  const texts = [
    "\0temp 21.5\r\n\0",
    "\x13\x11temp 21.5\x11\r\n\x13",
    "\uFEFFtemp 21.5\uFEFF\n",
    "\0\x1b[1m\0temp 21.5\0\x1b[0m\0\r\0\n",
  ];
  for (const device of ["auto", "plain", "syslog", "esp-idf", "json"])
    for (const text of texts)
      for (const input of [text.repeat(2), byteByByte(text.repeat(2))])
        t.strictSame(messages(await decode(input, { device })), ["temp 21.5", "temp 21.5"], JSON.stringify(text));
  t.strictSame(messages(await decode("\0temp 21.5\r\n\0\x13\x11ready\x11\n", { device: "logferry" })), [
    "temp 21.5",
    "ready",
  ]);
});

t.test("the same holds for datagrams and UTF-16, and the line is still read by its profile", async (t) => {
  const decoder = (await openDevice()).openDecoder();
  t.strictSame(lines(decoder.pushMessage(Buffer.from('\0{"level":"warn","msg":"a"}\r\n\0'))), ["warn a"]);
  t.strictSame(lines(decoder.pushMessage(Buffer.from("<11>b\x11\n\0"))), ["error b"]);
  const wide = Buffer.from("\0\u1100 temp \u1311\r\n\0", "utf16le");
  t.strictSame(messages(await decode(wide, { encoding: "utf-16le" })), ["\u1100 temp \u1311"]);
});

t.test("inside a line they stay, and at its edges they do not count towards max_line", async (t) => {
  t.strictSame(messages(await decode("a\0b\x11c\n")), ["a\0b\x11c"]);
  const zeros = "\0".repeat(1000);
  t.strictSame(messages(await decode(`${zeros}temp${zeros}\n`, { max_line: 16 })), ["temp"]);
  t.match(await decode(`temp${zeros}x\n`, { max_line: 16 }), [{ message: /^temp$/ }, { event: "gap" }]);
});

t.test("a message of syslog that NUL ends is a record at once", async (t) => {
  for (const device of ["auto", "syslog"]) {
    const decoder = (await openDevice({ device })).openDecoder();
    const read = (text) => lines(decoder.push(Buffer.from(text)));
    t.strictSame(read("<14>one\0"), ["info one"]);
    t.strictSame(read("<11>two\0<14>three\0"), ["error two", "info three"]);
    t.strictSame(read("<11>failed\nTraceback\n\n12 <lines>\n\0"), ["error failed\nTraceback\n\n12 <lines>"]);
    t.strictSame(
      lines(await decode("<14>a\0<12>b\n<11>c\nd\n", { device })),
      ["info a", "warn b", "error c", "info d"],
      "and a line feed still ends one",
    );
  }
});

t.test("a NUL does not cut a counted frame, or a console's line that starts with a bracket", async (t) => {
  t.strictSame(messages(await decode("7 <14>a\0b6 <14>c\0")), ["a\0b", "c"]);
  t.strictSame(messages(await decode("<inf> app: a\0b\n")), ["a\0b"]);
});

t.test("a stream of syslog gives the same records however it is split", async (t) => {
  const token = fc.constantFrom("<14>", "<11>", "\0", "\n", "\r", "\x11", "text", "9 ", "<", "1", " ");
  const options = fc.record({ device: fc.constantFrom("auto", "syslog"), redraws: fc.constantFrom("all", "last") });
  const property = fc.asyncProperty(
    fc.array(token, { maxLength: 20, size: "max" }),
    options,
    async (tokens, options) => {
      const text = `<14>${tokens.join("")}`;
      return JSON.stringify(await decode(text, options)) === JSON.stringify(await decode(byteByByte(text), options));
    },
  );
  await t.resolves(fc.assert(property, { numRuns: 600 }));
});

t.test("redraws: last keeps the last state of a line that is redrawn", async (t) => {
  const cases = [
    ["10%\r55%\r100%\r\ndone\n", ["100%", "done"]],
    ["\r10%\r\x1b[K55%\r\x1b[K100%\n", ["100%"]],
    ["100%\r    \r\x1b[2K\n", ["100%"]],
    ["a\r\nb\r\r\nc\n\rd\n\r", ["a", "b", "c", "d"]],
    ["10%\r55%\r", ["55%"]],
  ];
  for (const [text, wanted] of cases)
    for (const input of [text, byteByByte(text)])
      t.strictSame(messages(await decode(input, { redraws: "last" })), wanted, JSON.stringify(text));
  t.strictSame(messages(await decode("10%\r100%\n")), ["10%", "100%"], "and is off by default");
  const decoder = (await openDevice({ redraws: "last" })).openDecoder();
  t.strictSame(messages(decoder.pushMessage(Buffer.from("10%\r100%\r"))), ["100%"]);
});

t.test("a header pasted with no-break spaces, and JSON printed with a last comma, keep their level", async (t) => {
  t.strictSame(lines(await decode("E\u00a0(5)\u00a0app: failed\nfree\u00a0text\n")), [
    "error failed",
    "info free\u00a0text",
  ]);
  t.match(await decode('{"level":"error","msg":"a,}","cells":[1,2, ],}\n'), [
    { level: "error", message: /^a,\}$/, properties: { cells: [1, 2] } },
  ]);
});
