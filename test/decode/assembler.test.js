import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { parse } from "yaml";
import { root } from "../../packaging/paths.js";
import { decode, inPieces } from "./decoding.js";
import { sampling } from "../support/sampling.js";

const lines = (...some) => `${some.join("\r\n")}\r\n`;
const events = (records) => records.map(({ event, boot }) => `${event ?? "-"}${boot ?? ""}`).join(" ");
const ROM = ["ets Jul 29 2019 12:21:46", "rst:0xc (SW_CPU_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)"];
const PANIC = [
  "Guru Meditation Error: Core  0 panic'ed (StoreProhibited). Exception was unhandled.",
  "",
  "PC      : 0x400d1000",
];

t.test("several banners are one boot, and the first to repeat starts the next", async (t) => {
  const loader = "I (30) boot: ESP-IDF v5.2 2nd stage bootloader";
  const records = await decode(lines("I (900) app: up", ...ROM, loader, ROM[1], loader, loader));
  t.equal(events(records), "- boot1 -1 -1 boot2 -2 boot3");
  t.strictSame(records[1].properties, {
    reset_reason: "SW_CPU_RESET",
    bootloader_version: "v5.2",
    firmware_version: "v5.2",
  });
});

t.test("uptime that falls back to near zero is a boot", async (t) => {
  const stamps = async (...some) => events(await decode(lines(...some.map((ms) => `I (${ms}) app: x`))));
  t.equal(await stamps(60000, 40, 50), "- boot1 -1");
  t.equal(await stamps(700, 10), "- -", "a small step back is not");
  t.equal(await stamps(90000, 80000), "- -", "nor is one that stays far from zero");
  t.equal(await stamps(4294967000, 12), "- -", "nor is the wrap of 32 bits");
  const slowLoader = lines(...ROM, "I (4000) psram: tested", "I (0) cpu_start: App cpu up.", "I (10) app: x");
  t.equal(events(await decode(slowLoader)), "boot1 -1 -1 -1 -1", "nor is the second core's start");
  const deferred = lines(
    "[00:10:00.000,000] <inf> a: x",
    "[00:00:00.001,000] <inf> a: x",
    "*** Booting Zephyr OS build v3.7.0 ***",
  );
  t.equal(events(await decode(deferred)), "- boot1 -1", "a banner just after it is the same boot");
});

t.test("a boot whose banner was missed still gets its version", async (t) => {
  const records = await decode(lines("I (60000) app: x", "I (80) cpu_start: up", "I (90) app_init: App version: 1.2"));
  t.strictSame(records[1].properties, { uptime_ms: 80, banner_missed: true, firmware_version: "1.2" });
});

t.test("auto reads each format's line whichever profile it has settled on", async (t) => {
  const samples = [
    "E (1) a: m",
    "[E][a:1]: m",
    "[ 1][E][a:1] f(): m",
    "<err> a: m",
    "<error> a: m",
    "[ERR ][a   ]: m",
    "<3>[    1.000000] m",
    "[    1.000000] [ ERROR] m",
    "<11>Mar  5 14:07:09 a: m",
    "<11>1 - - a - - - m",
    "Tue Mar  5 14:07:09 2024 user.err a: m",
    "2024-03-05 14:07:09.1234|ERROR|a|m",
    '{"level":50,"msg":"m"}',
    "level=error msg=m",
  ];
  const wrong = [];
  for (const settled of samples) {
    for (const line of samples) {
      const { level, message } = (await decode(lines(settled, settled, line))).at(-1);
      if (level !== "error" || message !== "m") wrong.push([settled, line]);
    }
  }
  t.strictSame(wrong, []);
});

t.test("a console goes from U-Boot to Linux and back, one boot each time round", async (t) => {
  const round = [
    "U-Boot 2024.01 (Feb 02 2024)",
    "Starting kernel ...",
    "[    0.000000] Linux version 6.6.1 (a@b)",
    "[   30.000000] reboot: Restarting system",
  ];
  const records = await decode(lines(...round, ...round));
  t.equal(events(records), "boot1 -1 -1 -1 boot2 -2 -2 -2");
  t.strictSame(records.profiles, ["u-boot", "linux", "u-boot", "linux"]);
});

t.test("a dump whose end is lost closes at a boot, at the end of the input, or at a pause in the uptime", async (t) => {
  for (const after of [[], ROM]) t.equal((await decode(lines(...PANIC, "", ...after)))[0].message, PANIC.join("\n"));
  const bug = lines(
    "[   10.000000] BUG: kernel NULL pointer dereference, address: 00000008",
    "[   10.000100] Call trace:",
    "[   20.000000] eth0: up",
  );
  t.equal(events(await decode(bug, { device: "linux" })), "crash -");
});

t.test("a dump that never ends is cut at a limit, and the lines after it are kept", async (t) => {
  const rows = Array.from({ length: 6000 }, (_, row) => String(row).padStart(63, "A"));
  const records = await decode(lines(PANIC[0], ...rows));
  t.ok(records[0].message.length < 257 * 1024 && records.length > 1000);
  t.equal(records.map(({ message }) => message).join("\n"), [PANIC[0], ...rows].join("\n"));
});

t.test("a crash carries the firmware that its boot announced, and the last uptime", async (t) => {
  const boot = [...ROM, "I (90) app_init: App version: 1.2", "I (91) app_init: ELF file SHA256: 0123abcd4..."];
  const { properties } = (await decode(lines(...boot, ...PANIC))).at(-1);
  t.strictSame(properties, {
    firmware_version: "1.2",
    elf_sha256: "0123abcd4",
    uptime_ms: 91,
    reason: "StoreProhibited",
    addresses: ["0x400d1000"],
    signature: "ed3d16223a9f113c",
  });
});

t.test("a kernel warning is no crash, unless a BUG follows its first line", async (t) => {
  const bug = lines("------------[ cut here ]------------", "kernel BUG at mm/slub.c:10!", "---[ end trace 0 ]---");
  t.match(await decode(bug), [{ event: "crash", level: "fatal", message: /^-+\[ cut here.*end trace/s }]);
});

t.test("talk of a crash is no crash", async (t) => {
  const talk = lines(
    "I (1) app: BUG: fix me",
    "W (2) app: last time: abort() was called at PC 0x1",
    "BUG: printf",
    "I (3) a: b",
  );
  t.equal(events(await decode(talk)), "- - - -");
});

t.test("a drop or a cut line inside a dump stays in it, and its gap follows", async (t) => {
  const dump = lines(
    "E: ***** MPU FAULT *****",
    "--- 4 messages dropped ---",
    `E: ${"x".repeat(60)}`,
    "E: Halting system",
  );
  const records = await decode(dump, { max_line: 50 });
  t.equal(events(records), "crash gap gap");
  t.equal(records[0].message.split("\n").length, 4);
  t.match(records.slice(1), [{ properties: { reason: "device", lost: 4 } }, { properties: { lost_bytes: 13 } }]);
});

t.test("plain knows no boots, dumps, frames or prefixes", async (t) => {
  const text = [...ROM, PANIC[0], "  01 02 |..", "5 <13>a", "[10:00:00] x", "--- 4 messages dropped ---"];
  t.strictSame(
    await decode(lines(...text), { device: "plain" }),
    text.map((message) => ({ level: "info", message })),
  );
});

t.test("a payload in another format does not change the profile", async (t) => {
  const records = await decode(lines("I (1) http: got", '{"msg":"hi"}', "I (2) http: got", '{"on":1}', "PATH=/bin"));
  t.strictSame(records.profiles, ["esp-idf"]);
  t.strictSame(records.slice(3), [
    { level: "info", message: '{"on":1}' },
    { level: "info", message: "PATH=/bin" },
  ]);
});

t.test("noise before a header costs the line nothing", async (t) => {
  t.strictSame(await decode(Buffer.from("\0\xffE (5) a: b\n", "latin1")), [
    { level: "error", logger: "a", message: "b", properties: { uptime_ms: 5, raw: "\\x00\\xffE (5) a: b" } },
  ]);
});

t.test("any mix of the profiles' examples decodes the same however it is split", async (t) => {
  const files = readdirSync(join(root, "devices")).filter((name) => name.endsWith(".yaml"));
  const examples = files.flatMap((file) => parse(readFileSync(join(root, "devices", file), "utf8")).examples);
  const parts = [...examples.flatMap(({ text }) => text.split("\n")), "12 <13>", "\0", "é"];
  const text = fc.array(fc.tuple(fc.constantFrom(...parts), fc.constantFrom("\n", "\r\n", "\r", "\n\n", "")), {
    maxLength: 30,
  });
  const property = fc.asyncProperty(
    text,
    fc.integer({ min: 1, max: 40 }),
    fc.constantFrom(40, 65536),
    async (pairs, size, max_line) => {
      const bytes = Buffer.from(pairs.flat().join(""));
      return (
        JSON.stringify(await decode(bytes, { max_line })) ===
        JSON.stringify(
          await decode(
            inPieces(bytes, () => size),
            { max_line },
          ),
        )
      );
    },
  );
  await t.resolves(fc.assert(property, { numRuns: 1000 / sampling }));
});
