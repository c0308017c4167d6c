/** What a 60 MB ELF costs to read, and what its table then costs a gateway that names a crash. */
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { unpackFirmware } from "../../dist/firmware/store.js";
import { codeAddresses } from "../firmware/binutils.js";
import { ARM, link, writeSources } from "../firmware/builds.js";
import { run } from "../firmware/support.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, start, startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { mebibytes } from "../support/process.js";
import { report, withTeardown } from "../support/script.js";

const ELF_BYTES = 60_000_000;

/** One object linked over and over, as a large build would take minutes. It has far more code than real ELFs of this size. */
async function buildLarge(t) {
  const folder = temporaryFolder(t);
  const object = join(folder, "unit.o");
  await run("arm-none-eabi-gcc", [
    ...ARM.flags,
    "-g",
    "-O2",
    "-fno-exceptions",
    "-r",
    "-nostdlib",
    ...writeSources(folder, { ending: "cpp", functionCount: 100 }),
    "-o",
    object,
  ]);
  await run("arm-none-eabi-objcopy", ["--wildcard", "--localize-symbol=*", object]);
  const withCopies = (count) => link(ARM, Array(count).fill(object), []);
  const sizeWith = async (count) => statSync(await withCopies(count)).size;
  return withCopies(Math.ceil(ELF_BYTES / ((await sizeWith(2)) - (await sizeWith(1)))));
}

await withTeardown(async (t) => {
  const elf = await buildLarge(t);
  const port = await freePort();
  const gateway = await startGateway(t, { sources: { board: { type: "tcp", listen: `127.0.0.1:${port}` } } });
  const crash = async (addresses, count) => {
    const backtrace = addresses.map((address) => `0x${address.slice(2).padStart(8, "0")}:0x3ffb0000`).join(" ");
    await send(port, `assert failed: main app.c:1 (0)\nBacktrace: ${backtrace}\nRebooting...\n`);
    await gateway.waitForReceived("board", count);
  };
  await crash(["0x1"], 1);
  const before = mebibytes(gateway.agent.child.pid, "VmHWM");

  const adding = start(t, ["-f", "%e %M", BINARY, "firmware", "add", elf, "-c", gateway.file, "--format", "json"], {
    command: "/usr/bin/time",
  });
  if ((await adding.exited) !== 0) throw new Error(adding.stderr);
  const [seconds, peakKib] = adding.stderr.trim().split(" ").map(Number);
  const { file, lines, functions } = JSON.parse(adding.stdout);
  const table = readFileSync(join(gateway.store.dir, "firmware", file));
  console.log(
    `${statSync(elf).size} bytes of ELF, ${functions} functions and ${lines} lines give a file of ${table.length} bytes`,
  );
  report("seconds to add it", seconds, "under 10", seconds < 10);
  report("MiB to add it", Math.round(peakKib / 1024), "under 200", peakKib < 200 * 1024);

  await crash(codeAddresses(unpackFirmware(table), 16), 2);
  const grownMib = mebibytes(gateway.agent.child.pid, "VmHWM") - before;
  const isNamed = /part\d\.cpp:\d/.test((await gateway.logs("--event", "crash")).at(-1).exception);
  report(
    "MiB that the agent's peak grows by to name 16 addresses",
    grownMib.toFixed(1),
    "under 32",
    isNamed && grownMib < 32,
  );
});
