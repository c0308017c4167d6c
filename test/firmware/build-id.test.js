/** No frame is read with another build's text, whichever release made the firmware or reads it. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { onlyFirmware, readFirmware } from "../../dist/firmware/manage.js";
import { temporaryFolder } from "../support/folders.js";
import { parseLines } from "../support/gateway.js";
import { buildReleased } from "../support/released.js";
import { decode, firmwaresOf, HOST, outline, program, run, SHIM, WARNINGS } from "./support.js";

const SENT = ["boot", "valve 1 opened", "valve 1 closed", "pump at 2", "pump at true", "idle", "pump at 1", "idle"];

/** Builds of one program that differ in where their constants lie and in which file is linked first. */
async function buildVariants(t, shim, options) {
  const folder = temporaryFolder(t);
  const flags = ["-std=c++11", ...WARNINGS, `-I${shim}`, ...options.split(" ")];
  const objectOf = async (name, ...args) => {
    await run("g++", [...flags, "-c", ...args, "-o", join(folder, name)]);
    return join(folder, name);
  };
  const library = await objectOf("logferry.o", join(shim, "logferry.c"));
  const other = await objectOf("other.o", "-DOTHER_FILE", program("valves.cpp"));
  const variants = [];
  for (const padding of [32, 64, 96]) {
    const main = await objectOf("main.o", `-DPADDING=${padding}`, program("valves.cpp"));
    const elf = join(folder, `${padding}.elf`);
    await run("g++", [...flags, ...(padding < 96 ? [main, other] : [other, main]), library, "-o", elf]);
    variants.push({ elf, capture: await run(elf), firmwares: firmwaresOf(elf) });
  }
  return variants;
}

const wrongTexts = (capture, firmwares) =>
  outline(decode(capture, firmwares)).filter((text, at) => text !== SENT[at] && !/of an unknown build/.test(text));

for (const options of ["-O0", "-O2 -fPIC -fdata-sections -Wl,--gc-sections", "-Os -flto"]) {
  t.test(`calls in templates and inline functions are never taken for each other, with ${options}`, HOST, async (t) => {
    const variants = await buildVariants(t, SHIM, options);
    for (const { capture, firmwares } of variants) {
      t.strictSame(outline(decode(capture, firmwares)), SENT);
      t.strictSame(
        variants.flatMap((it) => wrongTexts(capture, it.firmwares)),
        [],
      );
    }
  });
}

t.test("beside the first release", HOST, async (t) => {
  const { dist, command, prefix } = buildReleased(t);

  t.test("its gateway reads this shim", async (t) => {
    const [{ elf, capture }] = await buildVariants(t, SHIM, "-O2");
    const args = [...prefix, "parse", "--device", "logferry", "--elf", elf, "--format", "json"];
    t.strictSame(outline(parseLines(execFileSync(command, args, { input: capture, encoding: "utf8" }))), SENT);
  });

  t.test("its shim is still read, with a warning, but not where two builds of one id disagree", async (t) => {
    const [first, second] = await buildVariants(t, join(dist, "../firmware-shim"), "-O2");
    const warnings = [];
    const firmware = readFirmware(readFileSync(first.elf), { name: "app.elf", warn: (text) => warnings.push(text) });
    t.strictSame(outline(decode(first.capture, onlyFirmware(firmware))), SENT);
    t.match(warnings, [/^app\.elf has calls that its build id does not cover/]);

    t.not(wrongTexts(second.capture, first.firmwares).length, 0, "these two builds do disagree");
    const both = { entries: () => [...first.firmwares.entries(), ...second.firmwares.entries()] };
    t.strictSame([...wrongTexts(first.capture, both), ...wrongTexts(second.capture, both)], []);
    t.equal(decode(second.capture, both).at(-1).message, "idle");
  });
});
