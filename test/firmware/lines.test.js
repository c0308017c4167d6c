/** Files, lines and inlined calls from DWARF. `npm run soak -- dwarf` has more builds, and larger ones. */
import { readFileSync } from "node:fs";
import t from "tap";
import { Elf } from "../../dist/firmware/elf.js";
import { nameAddresses } from "../../dist/firmware/index.js";
import { onlyFirmware, packFirmware, readFirmware } from "../../dist/firmware/manage.js";
import { temporaryFolder } from "../support/folders.js";
import { codeAddresses, findMismatches, ourFrames, theirFrames } from "./binutils.js";
import { ARM, buildSample, buildText, COLLECTED, CROSS, link, RISCV, symbolsOf, writeSources } from "./builds.js";

const read = (elf, options) =>
  readFirmware(Buffer.isBuffer(elf) ? elf : readFileSync(elf), { name: "app.elf", ...options });
const crashAt = (...addresses) => ({ level: "fatal", event: "crash", message: "the dump", properties: { addresses } });
const sectionOf = (bytes, name) => new Elf(bytes).sections.find((section) => section.name === name).data;

for (const [target, ending, ...flags] of [
  [ARM, "c", "-gdwarf-4", "-gz=zlib-gnu"],
  [ARM, "cpp", "-gdwarf-5", "-flto"],
  [RISCV, "c", "-gdwarf-4", "-flto"],
  [RISCV, "cpp", "-gdwarf-5", "-gz"],
]) {
  t.test(`every address reads as in addr2line: ${target.tools}gcc, ${ending}, ${flags.join(" ")}`, CROSS, async (t) => {
    const elf = await buildSample(t, target, [...flags, ...COLLECTED], { ending });
    const firmware = read(packFirmware(read(elf)));
    const addresses = codeAddresses(firmware);
    t.ok(
      ourFrames(firmware, addresses).some((frames) => frames.length > 2),
      "some are inlined twice",
    );
    t.strictSame(findMismatches(`${target.tools}addr2line`, elf, firmware, addresses), []);
  });
}

t.test("where flash starts at 0, the functions that the linker dropped name nothing", CROSS, async (t) => {
  const sources = writeSources(temporaryFolder(t), {});
  const [low, high] = [read(await link(ARM, sources, COLLECTED, "0")), await link(ARM, sources, COLLECTED)];
  // binutils is misled there, so it is asked about the same code at another address.
  t.strictSame(
    ourFrames(low, codeAddresses(low)),
    theirFrames("arm-none-eabi-addr2line", high, codeAddresses(read(high))),
  );
});

const PACK = `static inline __attribute__((always_inline)) void check_cell(void) {
  __builtin_trap();
}
__attribute__((noinline)) void balance(void) {
  check_cell();
}
__attribute__((noinline)) void run_pack(void) {
  balance();
}
int main(void) { run_pack(); }\n`;

t.test("a crash", CROSS, async (t) => {
  const elf = await buildText(t, RISCV, PACK);
  const { balance, run_pack } = await symbolsOf(RISCV, elf);
  const firmware = read(elf);
  const file = elf.replace(/\.c\..*/, ".c");
  const crash = crashAt(balance.start, run_pack.end);
  const exact = { elf_sha256: firmware.sha256 };

  t.test("gives each frame, and looks a return address up in its call", async (t) => {
    const { exception, properties } = nameAddresses(crash, onlyFirmware(firmware), exact);
    const offset = run_pack.end - run_pack.start;
    t.strictSame(exception.split("\n"), [
      `${balance.start} check_cell at ${file}:2`,
      `  (inlined by) balance+0x0 at ${file}:5`,
      `${run_pack.end} run_pack+0x${offset.toString(16)} at ${file}:8`,
    ]);
    t.strictSame(properties.backtrace, [
      {
        address: balance.start,
        function: "balance",
        offset: 0,
        file,
        line: 5,
        inlined: [{ function: "check_cell", file, line: 2 }],
      },
      { address: run_pack.end, function: "run_pack", offset, file, line: 8 },
    ]);
  });

  t.test("does not step back from what the dump calls a pc", async (t) => {
    const second = { ...crashAt(run_pack.start, balance.start), message: `MEPC    : ${balance.start}` };
    t.equal(nameAddresses(second, onlyFirmware(firmware)).properties.backtrace[1].function, "balance");
  });

  t.test("that has names from symbols alone gains their lines, once", async (t) => {
    const own = { ...crash, exception: "the device's own" };
    const early = nameAddresses(own, onlyFirmware({ ...firmware, lines: undefined }));
    const late = nameAddresses(early, onlyFirmware(firmware), exact);
    t.strictSame(late, nameAddresses(own, onlyFirmware(firmware), exact));
    t.equal(nameAddresses(late, onlyFirmware(firmware), exact), late);
  });

  t.test("gets no lines from assumed builds that differ in them, nor from a damaged table", async (t) => {
    const moved = read(await buildText(t, RISCV, `\n${PACK}`));
    const both = { entries: () => [firmware, moved].flatMap((it) => onlyFirmware(it).entries()) };
    const worn = { ...firmware, lines: { rows: 1, pages: [{ spans: [[0, 2 ** 32]], packed: "worn out" }] } };
    for (const firmwares of [both, onlyFirmware(worn)])
      t.strictSame(nameAddresses(crashAt(balance.start), firmwares).properties.backtrace, [
        { address: balance.start, function: "balance", offset: 0 },
      ]);
  });
});

t.test("debug information", CROSS, async (t) => {
  const sound = readFileSync(await buildSample(t, ARM, ["-Wl,--build-id"]));
  const packed = readFileSync(await buildSample(t, ARM, ["-gz"]));
  const changed = (original, name, change) => {
    const bytes = Buffer.from(original);
    change(sectionOf(bytes, name));
    return bytes;
  };
  const warningsOf = (bytes, options) => {
    const warnings = [];
    const { lines, functions } = read(bytes, { ...options, warn: (message) => warnings.push(message) });
    return { hasLines: lines !== undefined, hasFunctions: functions.length > 0, warnings };
  };

  t.test("that is damaged is refused, unless only the functions are wanted", async (t) => {
    for (const bytes of [
      ...["info", "abbrev", "line", "rnglists", "str"].map((name) =>
        changed(sound, `.debug_${name}`, (data) => data.fill(0xff, 20)),
      ),
      changed(packed, ".debug_info", (data) => (data[40] ^= 1)),
      changed(packed, ".debug_info", (data) => data.writeUInt32LE(2 ** 31, 4)),
    ]) {
      t.throws(() => read(bytes), {
        code: "FIRMWARE_INVALID",
        message: /has damaged debug information: .*--unverified/,
      });
      t.match(warningsOf(bytes, { isUnverified: true }), {
        hasLines: false,
        hasFunctions: true,
        warnings: [/damaged/],
      });
    }
  });

  t.test("that reads well but was changed shows in the build id", async (t) => {
    t.strictSame(warningsOf(sound).warnings, []);
    const bytes = changed(sound, ".debug_str", (data) => data.write("cramp", data.indexOf("clamp")));
    t.match(warningsOf(bytes).warnings, [/does not match its own build id/]);
  });

  t.test("does not rename a function against its symbol", async (t) => {
    const firmware = read(changed(sound, ".debug_str", (data) => data.write("step_9", data.indexOf("step_0"))));
    const addresses = codeAddresses(firmware);
    t.strictSame(ourFrames(firmware, addresses), ourFrames(read(sound), addresses));
  });

  t.test("that is packed with zstd is passed over, with a warning", async (t) => {
    const bytes = changed(packed, ".debug_info", (data) => (data[0] = 2));
    t.match(warningsOf(bytes), { hasLines: false, hasFunctions: true, warnings: [/no lines, since .* zstd/] });
  });
});
