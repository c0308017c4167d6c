/** Checking core dumps, and what a crash takes from them. */
import { readFileSync } from "node:fs";
import t from "tap";
import { describeCrash, NO_FIRMWARES } from "../../dist/firmware/index.js";
import { range } from "../support/records.js";
import { needsShared, sharedPath } from "../support/shared.js";
import { espDump, espLines, zephyrDump, zephyrLines } from "./dumps.js";

const describe = (lines, properties) =>
  describeCrash({ level: "fatal", event: "crash", message: lines.join("\n"), properties }, NO_FIRMWARES);
const changed = (bytes, at, bit = 1) => Buffer.from(bytes).fill(bytes[at] ^ bit, at, at + 1);

t.test("an ESP-IDF dump gives the crashed task's pc, and the ELF's hash where it has one", async (t) => {
  for (const [version, elf_sha256] of [[0x003], [0x102, "5be1c0ffe"], [0x103, "5be1c0ffe"], [0x104, "5be1c0ffe"]]) {
    const { exception, properties } = describe(espLines(espDump({ version })));
    t.match(properties, { coredump: "intact", coredump_format: "esp-idf", coredump_pc: "0x42001000" });
    t.strictSame(
      [properties.addresses, properties.elf_sha256, exception],
      [["0x42001000", "0x42002000"], elf_sha256, undefined],
    );
  }
});

t.test("the panic's text tells two aborts apart, and what the device printed counts first", async (t) => {
  const abortAt = (pc) => espLines(espDump({ panic: `abort() was called at PC ${pc} on core 0` }));
  const { properties } = describe(abortAt("0x42009351"));
  t.strictSame([properties.reason, properties.addresses[2]], ["abort() was called", "0x42009351"]);
  t.not(describe(abortAt("0x4200aaa1")).properties.signature, properties.signature);
  const printed = { reason: "heap corruption", addresses: ["0x42000000"], elf_sha256: "5be1c0ffee00" };
  t.has(describe(abortAt("0x42009351"), printed).properties, printed);
});

t.test("stamps before its lines, and log lines among them, are no part of it", async (t) => {
  const lines = espLines(espDump()).toSpliced(3, 0, "I (90) wifi: scan done");
  t.equal(describe(lines.map((line, index) => `[12:00:${index}] ${line}`)).properties.coredump, "intact");
});

t.test("a Zephyr dump gives the pc and the return address", async (t) => {
  const addressesOf = (options) => describe(zephyrLines(zephyrDump(options))).properties.addresses?.map(Number);
  t.strictSame(addressesOf({ hasCrc: true }), [0x3e6, 0x3fb]);
  t.strictSame(addressesOf({ target: 4, registers: range(18) }), [17, 0]);
  t.strictSame(addressesOf({ target: 4, registers: range(33) }), [32, 1]);
  t.equal(addressesOf({ target: 99 }), undefined);
});

t.test("Zephyr's own dump reads as its fault report does", needsShared("binary-logs"), async (t) => {
  const lines = readFileSync(sharedPath("binary-logs/zephyr-coredump/capture.bin"), "latin1").split("\r\n");
  t.match(describe(lines).properties, { coredump: "intact", addresses: ["0x000003e6", "0x000003fb"] });
});

t.test("a dump that is damaged or cut says so", async (t) => {
  const [esp, zephyr] = [espLines(espDump()), zephyrLines(zephyrDump())];
  for (const [lines, state, words] of [
    [espLines(changed(espDump(), 400)), "damaged", /does not match its checksum/],
    [espLines(changed(espDump({ version: 0x104 }), 400)), "damaged", /does not match its checksum/],
    [esp.toSpliced(5, 1), "damaged", /has \d+ of its \d+ bytes, so lines are lost/],
    [esp.toSpliced(1, 1), "damaged", /has no header/],
    [esp.slice(0, 5), "incomplete", /has 188 of its \d+ bytes in this record/],
    [espLines(espDump({ version: 0x105 })), "unchecked", /unknown version 0x105/],
    [zephyr.toSpliced(4, 1), "damaged", /lines are lost/],
    [zephyr.with(4, "E: #CD:07g7"), "damaged", /not hex/],
    [zephyr.slice(0, -1), "incomplete", /has no last line/],
    [zephyr.toSpliced(-1, 0, "E: #CD:ERROR CANNOT DUMP#"), "damaged", /could not be written/],
    [zephyrLines(changed(zephyrDump({ hasCrc: true }), 100)), "damaged", /does not match its checksum/],
    [zephyrLines(zephyrDump({ hasCrc: true }).subarray(0, -7)), "damaged", /lines are lost/],
  ]) {
    const { exception, properties } = describe(lines);
    t.strictSame([properties.coredump, properties.elf_sha256], [state, undefined]);
    t.match(exception, words);
  }
});

t.test("no changed byte of a dump that has a checksum passes, or throws", async (t) => {
  for (const [sound, print] of [
    [espDump(), espLines],
    [zephyrDump({ hasCrc: true }), zephyrLines],
  ]) {
    const passes = (at, bit) => describe(print(changed(sound, at, bit))).properties.coredump === "intact";
    t.strictSame(
      range(sound.length).filter((at) => passes(at, 1) || passes(at, 128)),
      [],
    );
  }
});
