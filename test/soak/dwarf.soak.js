/** The DWARF reader beside binutils on many builds, then on 20,000 damaged ELFs, or as many as DAMAGED says. */
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { Elf } from "../../dist/firmware/elf.js";
import { readFirmware } from "../../dist/firmware/manage.js";
import { codeAddresses, findMismatches, ourFrames } from "../firmware/binutils.js";
import { ARM, buildSample, COLLECTED, RISCV } from "../firmware/builds.js";
import { report, withTeardown } from "../support/script.js";

const DAMAGED = Number(process.env.DAMAGED ?? 20_000);
const HANG_MS = 10_000;
const FLAGS = [
  ["-gdwarf-4"],
  ["-gdwarf-5", "-gz", "-Os", ...COLLECTED],
  ["-gdwarf-4", "-flto", "-gz=zlib-gnu", ...COLLECTED],
  ["-gdwarf-5", "-flto", "-flto-partition=max", ...COLLECTED],
];

/** In version 5, binutils 2.40 starts a sequence in file 0, not 1. Under LTO, that is a file that does not exist. */
const isKnownSlip = ({ ours, theirs }) =>
  String(theirs).includes("<artificial>") &&
  String(ours).replace(/ at [^:]*/, "") === String(theirs).replace(/ at [^:]*/, "");

async function compare(t, target, ending, flags) {
  const elf = await buildSample(t, target, flags, { ending, unitCount: 4, functionCount: 60 });
  const firmware = readFirmware(readFileSync(elf), { name: "app.elf" });
  const addresses = codeAddresses(firmware, 10_000);
  const mismatches = findMismatches(`${target.tools}addr2line`, elf, firmware, addresses);
  const wrong = mismatches.filter((it) => !isKnownSlip(it));
  const figure = `${wrong.length} of ${addresses.length} differ, beside ${mismatches.length - wrong.length} that binutils puts in <artificial>`;
  report(`${target.tools}gcc, ${ending}, ${flags.join(" ")}`, figure, "none", wrong.length === 0);
  for (const mismatch of wrong.slice(0, 3)) console.log(mismatch);
}

/** Throws if the reader hangs, or fails with any but its own error. */
function outcomeOf(bytes, addresses, expected) {
  let hasWarned = false;
  const read = () => ourFrames(readFirmware(bytes, { name: "app.elf", warn: () => (hasWarned = true) }), addresses);
  try {
    const frames = runInNewContext("read()", { read }, { timeout: HANG_MS });
    return String(frames) === expected ? "unharmed" : hasWarned ? "warned of" : "misread";
  } catch (error) {
    if (error.code === "FIRMWARE_INVALID") return "refused";
    throw error;
  }
}

/** Without a build id or packed sections, nothing can show a changed letter or line, so those are only counted. */
async function fuzz(t, target, flags, runs) {
  const sound = readFileSync(await buildSample(t, target, flags, { ending: "cpp", functionCount: 4 }));
  const firmware = readFirmware(sound, { name: "app.elf" });
  const addresses = codeAddresses(firmware, 96);
  const expected = String(ourFrames(firmware, addresses));
  const parts = new Elf(sound).sections
    .filter(({ name }) => /^\.debug_(?!loc|frame|aranges)/.test(name))
    .map(({ data }) => data);
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xff));
  const edit = fc.tuple(fc.constantFrom(...parts), fc.nat(), fc.array(byte, { minLength: 1, maxLength: 4 }));
  const counts = { refused: 0, "warned of": 0, unharmed: 0, misread: 0 };
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const bytes = Buffer.from(sound);
      for (const [part, place, values] of edits) {
        const start = part.byteOffset - sound.byteOffset;
        Buffer.from(values).copy(bytes.subarray(start, start + part.length), place % part.length);
      }
      counts[outcomeOf(bytes, addresses, expected)]++;
    }),
    { numRuns: runs },
  );
  const isCheckable = flags.includes("-gz") || flags.includes("-Wl,--build-id");
  const figure = Object.entries(counts).map(([outcome, count]) => `${count} ${outcome}`);
  report(
    `damaged, ${target.tools}gcc ${flags.join(" ")}`,
    figure.join(", "),
    isCheckable ? "none misread" : "no hang, no other error",
    !isCheckable || counts.misread === 0,
  );
}

await withTeardown(async (t) => {
  for (const target of [ARM, RISCV])
    for (const ending of ["c", "cpp"]) for (const flags of FLAGS) await compare(t, target, ending, flags);
  await fuzz(t, ARM, ["-gdwarf-4", "-Wl,--build-id"], DAMAGED / 4);
  await fuzz(t, RISCV, ["-gdwarf-5", "-flto", "-Wl,--build-id"], DAMAGED / 4);
  await fuzz(t, ARM, ["-gdwarf-5", "-gz"], DAMAGED / 4);
  await fuzz(t, RISCV, ["-gdwarf-4"], DAMAGED / 4);
});
