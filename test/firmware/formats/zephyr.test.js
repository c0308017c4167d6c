import { readFileSync } from "node:fs";
import t from "tap";
import { readFirmware } from "../../../dist/firmware/manage.js";
import { needsShared, sharedPath } from "../../support/shared.js";
import { concat, f64, le, zephyrFirmware } from "./senders.js";
import { messagesOf, read } from "./support.js";

const DEVICE = "zephyr-dictionary";
const LEVELS = { error: "err", warn: "wrn", info: "inf", debug: "dbg" };

t.test(
  "a real capture gives the text of Zephyr's parser, in hex and in binary",
  needsShared("binary-logs"),
  async (t) => {
    const file = (name) => readFileSync(sharedPath("binary-logs", DEVICE, name));
    // That parser misreads the double.
    const wanted = file("expected.txt").toString().replace("then 0.000000", "then 2.500000").replace(/^ +/gm, "");
    const hex = file("capture.hex.txt").toString();
    for (const stream of [hex, hex.replace(/.{61}/g, "$&\r\n"), Buffer.from(hex.slice(10), "hex")]) {
      const records = await read(DEVICE, file("log_dictionary.json"), stream);
      const lines = records.map(({ level, logger, message, properties: { ticks, lost } }) => {
        if (lost) return `--- (${lost},) messages dropped ---\n`;
        return `${logger ? `[${`${ticks}`.padStart(10)}] <${LEVELS[level]}> ${logger}: ` : ""}${message}\n`;
      });
      t.equal(lines.join(""), wanted);
      t.equal(records[0].event, "boot");
    }
  },
);

t.test("every version, word size, timestamp, byte order and alignment is read", async (t) => {
  const text = "%c %lld %*d %s %s %.1f %lu %p";
  for (let choice = 0; choice < 32; choice++) {
    const [version, bits, timeBytes] = [choice & 1 ? 3 : 2, choice & 2 ? 64 : 32, choice & 4 ? 8 : 4];
    const build = { version, bits, timeBytes, isLittle: !(choice & 8), alignsWide: !(choice & 16) };
    const { table, int, frame, drops } = zephyrFirmware([text, "rom"], build);
    const double = build.isLittle ? f64(2.5) : f64(2.5).reverse();
    const values = [int(4, 122), int(8, -5e9), int(4, 3), int(4, -7), { rom: "rom" }, { ram: "räm" }, double];
    const time = timeBytes === 8 ? 2 ** 40 : 77_000;
    const stream = [
      frame(text, [...values, int(bits / 8, 4e9), int(bits / 8, 0xbeef)], { level: 2, time }),
      drops(300),
    ];
    const gap = { event: "gap", properties: { reason: "device", lost: 300 } };
    const message = "z -5000000000  -7 rom räm 2.5 4000000000 0xbeef";
    const properties = { arg1: -5e9, arg2: -7, arg5: 2.5, ticks: time };
    t.hasStrict(
      await read(DEVICE, table, stream),
      [{ level: "warn", logger: "pump", message, properties }, gap],
      JSON.stringify(build),
    );
    t.hasStrict(await read(DEVICE, undefined, stream), [{ level: "warn" }, gap], "and framed with no table");
  }
});

t.test("the ELF serves in place of the database, whatever the version", async (t) => {
  for (const version of [2, 3]) {
    const { elf, frame } = zephyrFirmware(["state %s", "idle"], { version });
    t.hasStrict(await read(DEVICE, elf, frame("state %s", [{ rom: "idle" }])), [
      { logger: "pump", message: "state idle" },
    ]);
  }
});

t.test("a stream may begin with a report of drops, but the end of a frame is not taken for one", async (t) => {
  const { table, frame, drops } = zephyrFirmware(["up"]);
  const lostIn = async (stream) =>
    (await read(DEVICE, table, stream)).flatMap(({ properties }) => properties.lost ?? []);
  const stream = concat(drops(5), frame("up"));
  t.strictSame([await lostIn(stream), await lostIn(stream.toString("hex"))], [[5], [5]]);
  t.strictSame([await lostIn([drops(5), "\x20", frame("up")]), await lostIn(["\x10", stream])], [[], []]);
});

t.test("printk's pieces make lines, and a hexdump has its rows", async (t) => {
  const { table, frame } = zephyrFirmware(["a%d", " b\n", "c\nd\n", "rx"]);
  const pieces = [
    frame("a%d", [le(4, 1)], { level: 0 }),
    frame(" b\n", [], { level: 0 }),
    frame("c\nd\n", [], { level: 0 }),
  ];
  const records = await read(DEVICE, table, [pieces, frame("rx", [], { data: concat("0123456789abcdef\n") })]);
  const rows = ["30 31 32 33 34 35 36 37  38 39 61 62 63 64 65 66 |01234567 89abcdef", `${"0a".padEnd(48)}|.`];
  t.strictSame(messagesOf(records), ["a1 b", "c", "d", `rx\n${rows.join("\n")}`]);
});

t.test("a fault is one crash, and its arguments are redacted with its text", async (t) => {
  const texts = ["ASSERTION FAIL [%s] @ a.c:3", "Faulting instruction address (r15/pc): 0x%08x", "Halting system"];
  const { table, frame } = zephyrFirmware(texts);
  const values = [[{ ram: "hunter2" }], [le(4, 0x3e6)], []];
  const stream = texts.map((text, index) => frame(text, values[index], { level: 1, source: 0 }));
  const records = await read(DEVICE, table, stream, { redact: ["\\w+] @"] });
  t.match(records, [
    { event: "crash", message: /Halting system$/, properties: { addresses: ["0x000003e6"], signature: /./ } },
  ]);
  t.notMatch(JSON.stringify(records), /hunter2/);
});

t.test("a database of version 1 holds whole sections, and one of an unknown version is refused", async (t) => {
  const { table, frame } = zephyrFirmware(["old"], { version: 1 });
  const changed = (change) => Buffer.from(JSON.stringify({ ...JSON.parse(table), ...change }));
  const sections = { rodata: { start: 0x8004, data_b64: btoa("old\0") } };
  t.strictSame(messagesOf(await read(DEVICE, changed({ string_mappings: undefined, sections }), frame("old"))), [
    "old",
  ]);
  t.throws(() => readFirmware(changed({ version: 4 }), { name: "db" }), /db cannot be read as Zephyr's .*"version"/);
});
