import { readFileSync } from "node:fs";
import t from "tap";
import { UNREAD_FRAME } from "../../../dist/firmware/formats/format.js";
import { readFirmware } from "../../../dist/firmware/manage.js";
import { needsShared, sharedPath } from "../../support/shared.js";
import { bytes, concat, defmtFirmware, defmtString, f32, f64, le, makeElf } from "./senders.js";
import { messagesOf, read } from "./support.js";

t.test("defmt's own test programs give their expected text", needsShared("binary-logs"), async (t) => {
  for (const name of ["log", "hints", "hints_inner", "bitflags", "timestamp"]) {
    const file = (ending) => readFileSync(sharedPath("binary-logs/defmt", `${name}.${ending}`));
    const { section_address: address, section_hex, symbols } = JSON.parse(file("table.json"));
    const elf = makeElf(
      [{ name: ".defmt", address, data: Buffer.from(section_hex, "hex") }],
      symbols.map((symbol) => [symbol.name, symbol.value, symbol.size, symbol.in_section && ".defmt"]),
    );
    const records = await read("defmt", elf, file("rzcobs.bin"));
    const wanted = file("expected.txt").toString().trimEnd().split("\n");
    const parts = wanted.map((line) => /^(?:(?:(.*?) )??(TRACE|DEBUG|INFO |WARN |ERROR) )?(.*)/.exec(line));
    t.strictSame(
      records.map(({ level, message }) => [level, message]),
      parts.map(([, , level = "info", message]) => [level.trim().toLowerCase(), message]),
      `${name}: ${wanted.length} messages`,
    );
    if (name === "timestamp") t.equal(records[0].properties.device_time, parts[0][1]);
  }
});

const MANY = Array.from({ length: 300 }, (_, index) => `Variant${index}`).join("|");
const INNER = [
  "{=u8}",
  "None|Some({=?})",
  "P {{ x: {=i8:?}, s: {=str:?} }}",
  "{=__internal_FormatSequence}",
  "()",
  "{=?}",
  MANY,
];

async function readCall(text, makeValues, more = []) {
  const { table, frame, index } = defmtFirmware([["warn", text], ...INNER.map((it) => ["derived", it]), ...more]);
  return (await read("defmt", table, frame(text, makeValues(...INNER.map(index)))))[0];
}

t.test("each type gives its text and its property", async (t) => {
  for (const [text, makeValues, message, ...values] of [
    ["{1=i8} {0=u16:#06x} {1=i8:x} {{}}", () => [le(2, 171), le(1, -1)], "-1 0x00ab ff {}", 171, -1],
    ["{=i128} {=u128:X}", () => [le(16, -5), le(16, 255)], "-5 FF", -5, 255],
    [
      "{=f32} {=f32} {=f64} {=f64}",
      () => [f32(3.3), f32(1e13), f64(2), f64(1e-7)],
      "3.3 1e13 2.0 1e-7",
      3.3,
      1e13,
      2,
      1e-7,
    ],
    [
      "{=bool} {=char} {=str:?}",
      () => [le(1, 1), le(4, 0xe9), defmtString('"\n\x7f')],
      'true é "\\"\\n\\u{7f}"',
      true,
      "é",
      '"\n\x7f',
    ],
    ["{=[u8]:02x} {=[u8; 2]:a}", () => [le(4, 2), bytes(1, 255), "a\0"], '[01, ff] b"a\\x00"', [1, 255], 'b"a\\x00"'],
    ["{0=8..12:b} {0=20..28:#x}", () => le(4, 0xab00d), "1101 0xab", 0xab00d00],
    [
      "{=u32:ms} {=u32:ts} {=u64:iso8601s}",
      () => [le(4, 1005), le(4, 90_061), le(8, 86_400)],
      "1.005 1:01:01:01 1970-01-02T00:00:00Z",
      1005,
      90_061,
      86_400,
    ],
    ["{:#b} {}", (u8, option) => [u8, le(1, 5), option, le(1, 1), u8, le(1, 9)], "0b101 Some(9)", 5, "Some(9)"],
    ["{=[?]} {=istr}", (u8) => [le(4, 2), u8, bytes(3, 4), u8], "[3, 4] {=u8}", [3, 4], "{=u8}"],
    [
      "{}",
      (u8, _, point, all) => [all, point, le(1, -3), defmtString("a"), u8, le(1, 7), le(2, 0)],
      'P { x: -3, s: "a" }7',
      'P { x: -3, s: "a" }7',
    ],
    ["{}", (...inner) => [inner.at(-1), le(2, 299)], "Variant299", "Variant299"],
    ["{=__internal_Display}", () => ["x".repeat(400), bytes(255)], "x".repeat(400), "x".repeat(400)],
    [
      "{=[u8; 11]:cbor}",
      () => Buffer.from("a204416b2082f93e006161", "hex"),
      `{4: h'6b', -1: [1.5, "a"]}`,
      `{4: h'6b', -1: [1.5, "a"]}`,
    ],
  ]) {
    const properties = Object.fromEntries(values.map((value, index) => [`arg${index}`, value]));
    t.strictSame(await readCall(text, makeValues), {
      level: "warn",
      logger: "pump",
      message,
      template: text,
      properties,
    });
  }
});

t.test("a timestamp is an uptime if it has a unit, and else the device's own text", async (t) => {
  const stamped = async (format) => (await readCall("up", () => le(4, 1500), [["timestamp", format]])).properties;
  t.strictSame([await stamped("{=u32:us}"), await stamped("t{=u32}")], [{ uptime_ms: 1.5 }, { device_time: "t1500" }]);
});

t.test("a frame that would never end, or has bytes to spare, is kept unread", async (t) => {
  for (const [text, makeValues] of [
    ["{=[?]}", (...inner) => [le(4, 2 ** 32 - 1), inner[4]]],
    ["{}", (...inner) => [Array(100).fill(inner[5]), inner[4]]],
    ["{=u8}", () => bytes(1, 2)],
  ])
    t.equal((await readCall(text, makeValues)).template, UNREAD_FRAME);
});

t.test("a panic and its backtrace are one crash, with names", async (t) => {
  const texts = ["====================== PANIC ======================", "{=str}", "Backtrace:", "0x{=u32:x}"];
  const { table, frame } = defmtFirmware([...texts.map((text) => ["error", text]), ["info", "again"]]);
  const panic = frame(texts[1], defmtString("panicked at src/main.rs:8:5:\nno sensor"));
  const frames = [frame(texts[0]), panic, frame(texts[2]), frame(texts[3], le(4, 0x42000010)), frame("again"), panic];
  const records = await read(
    "defmt",
    table,
    frames.map((it) => concat(bytes(255, 0), it)),
  );
  const crash = { level: "fatal", event: "crash", properties: { reason: "no sensor", signature: /^\w{16}$/ } };
  t.match(records, [crash, { message: "again" }, crash]);
  t.match(records[0].properties, { addresses: ["0x42000010"], function: "run_pump" });
  t.match(messagesOf(records)[0], /PANIC =+\npanicked at .*\nno sensor\nBacktrace:\n0x42000010$/);
});

t.test("an encoding or a version that cannot be read gives a warning and no table", async (t) => {
  for (const [setting, warning] of [
    ["_defmt_encoding_ = raw", /raw encoding/],
    ['"_defmt_version_ = 9"', /wire format 9,/],
  ]) {
    const warnings = [];
    const { tables } = readFirmware(defmtFirmware([], [setting]).table, {
      name: "app",
      warn: (it) => warnings.push(it),
    });
    t.equal(tables, undefined);
    t.match(warnings, [warning]);
  }
});
