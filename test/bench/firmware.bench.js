/** The shim's costs on a Cortex-M0+ at -Os, beside snprintf. Instructions are counted by QEMU, so load does not matter. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { root } from "../../packaging/paths.js";
import { temporaryFolder } from "../support/folders.js";
import { report, withTeardown } from "../support/script.js";

const RING_BYTES = 1024;
const shim = join(root, "firmware-shim");
const board = join(shim, "examples/qemu");

const run = (command, ...args) => execFileSync(command, args, { encoding: "utf8", input: "", timeout: 120_000 });
const gcc = (...args) =>
  run(
    "arm-none-eabi-gcc",
    "-mcpu=cortex-m0plus",
    "-mthumb",
    "-Os",
    `-I${shim}`,
    `-DLF_RING_SIZE=${RING_BYTES}`,
    ...args,
  );

const check = (what, figure, limit) => report(what, figure, `${limit} or less`, figure <= limit);

function measureSize(folder) {
  const object = join(folder, "logferry.o");
  gcc("-DLF_NOINIT", "-c", join(shim, "logferry.c"), "-o", object);
  const [code, data, bss] = run("arm-none-eabi-size", object).split("\n")[1].trim().split(/\s+/).map(Number);
  check("bytes of code, with the fault handler and the no-init ring", code, 1500);
  check(
    "library routines that it pulls in",
    run("arm-none-eabi-nm", "-u", object).match(/^(?!.*lf_).+$/gm)?.length ?? 0,
    0,
  );
  check("bytes of RAM beside the ring", data + bss - RING_BYTES, 64);
}

function measureCalls(folder) {
  const elf = join(folder, "app.elf");
  const sources = [
    join(root, "test/firmware/programs/instructions.c"),
    join(board, "board.c"),
    join(shim, "logferry.c"),
  ];
  gcc(
    `-I${board}`,
    ...sources,
    "-nostartfiles",
    "--specs=nosys.specs",
    "--specs=nano.specs",
    "-T",
    join(board, "board.ld"),
    "-o",
    elf,
  );
  const machine = "-M microbit -icount shift=10 -no-reboot -display none -monitor none -serial stdio".split(" ");
  const rows = run("qemu-system-arm", ...machine, "-kernel", elf)
    .trim()
    .split("\n");
  if (rows.length !== 3) throw new Error(`expected three rows from the firmware, got: ${rows}`);
  for (const row of rows) {
    const [name, ...figures] = row.split("|");
    const [call, drain, message, line, wireHundredths, textBytes] = figures.map(Number);
    console.log(`\n${name}, beside newlib-nano: ${wireHundredths / 100} bytes on the wire, ${textBytes} as text`);
    console.log(`        instructions: ${call} in the call, ${drain} later in lf_drain`);
    console.log(`        snprintf: ${message} for the message, ${line} with level, time and logger`);
    check("the call's share of snprintf's instructions for the message", Number((call / message).toFixed(3)), 0.2);
    if (name === "one small integer") check("bytes on the wire, statuses included", wireHundredths / 100, 12);
  }
}

await withTeardown((t) => {
  const folder = temporaryFolder(t);
  measureSize(folder);
  measureCalls(folder);
});
