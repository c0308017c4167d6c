/** The shim under the linker scripts and image makers of SDKs. QEMU runs the flash image, not the ELF. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { Elf } from "../../dist/firmware/elf.js";
import { temporaryFolder } from "../support/folders.js";
import { CORTEX, decode, firmwaresOf, outline, program, run, SHIM } from "./support.js";

const BOARD = join(SHIM, "examples/qemu");
const FRAGMENT = ["-T", join(SHIM, "logferry.ld"), "-Wl,--build-id"];
const SENT = ["boot", "copied 7 and 8", "valve 1 opened, of an odd length."];
const BOARD_SCRIPT = readFileSync(join(BOARD, "board.ld"), "utf8");
const LAYOUT = readFileSync(program("layout.ld"), "utf8");

async function buildAndRun(t, { script, flags, sources, copied = [], cpu = "cortex-m0", machine = "microbit" }) {
  const folder = temporaryFolder(t);
  const [scriptPath, elf, image] = ["board.ld", "app.elf", "app.bin"].map((name) => join(folder, name));
  writeFileSync(scriptPath, script);
  const common = "-mthumb -Os -Wall -Wextra -Werror -fno-exceptions -fdata-sections -nostartfiles -Wl,--gc-sections";
  await run("arm-none-eabi-gcc", [
    ...[`-mcpu=${cpu}`, ...common.split(" "), `-I${SHIM}`, `-I${BOARD}`, "-T", scriptPath, ...flags],
    ...[...sources, join(BOARD, "board.c"), "-o", elf],
  ]);
  await run("arm-none-eabi-objcopy", ["-O", "binary", ...copied.flatMap((name) => ["-j", name]), elf, image]);
  const options = "-no-reboot -display none -monitor none -serial stdio".split(" ");
  const capture = await run("qemu-system-arm", ["-M", machine, ...options, "-kernel", image]);
  return { elf, image: readFileSync(image), texts: outline(decode(capture, firmwaresOf(elf))) };
}

const runLayout = (t, { script = LAYOUT, flags = [], registered = ".data.registered", copied }) =>
  buildAndRun(t, {
    script,
    flags: [...flags, `-DREGISTERED="${registered}"`],
    sources: [program("layout.cpp"), join(SHIM, "logferry.c")],
    copied,
  });

t.test("the strings leave what follows them aligned", CORTEX, async (t) => {
  const { elf, texts } = await runLayout(t, {});
  t.equal(new Elf(readFileSync(elf)).sections.find(({ name }) => name === "lf_strings").size % 4, 0);
  t.strictSame(texts, SENT);
});

for (const [form, layout] of Object.entries({
  ".data : AT (__etext)": {},
  ".relocate : AT (__etext)": { script: LAYOUT.replace(".data :", ".relocate :") },
  "more sections loaded after .data": { registered: ".registered" },
  "a .bss that is not loaded after .data": { script: LAYOUT.replace("(NOLOAD) :", "(NOLOAD) : AT (data_end)") },
  "sections of other names": { script: BOARD_SCRIPT.replace(/\.(data|bss)(?= :| \(|\);)/g, "$1") },
  ".data … AT > FLASH": { script: BOARD_SCRIPT },
})) {
  t.test(`logferry.ld takes every string out of the image of a script with ${form}`, CORTEX, async (t) => {
    const { image, texts } = await runLayout(t, { ...layout, flags: FRAGMENT });
    t.strictSame(texts, SENT);
    t.strictSame([image.includes("copied"), image.includes("valve"), image.length < 4096], [false, false, true]);
  });
}

for (const flags of [["-DARDUINO_ARCH_RENESAS"], ["-DLF_STRINGS_IN_DTORS", "-flto"]]) {
  t.test(`an image of .text and .data alone is read, with ${flags.join(" ")}`, CORTEX, async (t) => {
    t.strictSame((await runLayout(t, { flags, copied: [".text", ".data"] })).texts, SENT);
  });
}

t.test("a script may put the strings among its constants", CORTEX, async (t) => {
  const strings = ". = ALIGN(4); __start_lf_strings = .; KEEP(*(lf_strings)) __stop_lf_strings = .;";
  const script = LAYOUT.replace("*(SORT(.dtors.*))", strings);
  t.strictSame((await runLayout(t, { script, copied: [".text", ".data"] })).texts, SENT);
});

t.test("the kept ring outlives a reset that forgets a Cortex-M7's data cache", CORTEX, async (t) => {
  const board = { cpu: "cortex-m7", machine: "mps2-an500", script: BOARD_SCRIPT };
  const { texts } = await buildAndRun(t, { ...board, flags: [], sources: [program("cache.c")] });
  const kept = [0, 1, 2].map((n) => `previous: waiting ${n} for longer than a line of the cache`);
  t.strictSame(texts, ["boot", "sent", ...kept, "boot"]);
});
