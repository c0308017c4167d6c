/** The example firmware on emulated Cortex-M boards, with its UART on a PTY, through the binary to an upstream. */
import { closeSync, constants, openSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import t from "tap";
import { createGateway, start } from "../support/gateway.js";
import { createUpstream } from "../support/network.js";
import { waitFor } from "../support/wait.js";
import { buildExample, CORTEX, firmwaresOf, outline, run } from "./support.js";

const BOARDS = [
  { cpu: "cortex-m3", machine: "mps2-an385", device: "logferry", reason: "HardFault (undefined instruction)" },
  { cpu: "cortex-m0", machine: "microbit", device: "auto", reason: "HardFault", variables: ["FRAGMENT="] },
];

for (const { cpu, machine, device, reason, variables = [] } of BOARDS) {
  t.test(`a ${cpu} logs, overflows, faults and reboots, read as ${device}`, CORTEX, async (t) => {
    const elf = await buildExample(t, `CPU=${cpu}`, ...variables);
    // It starts paused, so that the agent hears its first byte.
    const args = ["-M", machine, "-S", "-display", "none", "-monitor", "stdio", "-serial", "pty", "-kernel", elf];
    const qemu = start(t, args, { command: "qemu-system-arm" });
    const [path] = await qemu.waitForOutput(/\/dev\/pts\/\d+(?= )/);
    const upstream = await createUpstream(t);
    const gateway = createGateway(t, {
      sources: { board: { type: "serial", path, device } },
      targets: { cloud: { type: "http", url: upstream.url, batch: { delay: "50ms" } } },
    });
    const adding = start(t, ["firmware", "add", elf, "-c", gateway.file]);
    t.equal(await adding.exited, 0);
    const keyboard = openSync(path, constants.O_WRONLY | constants.O_NOCTTY);
    t.teardown(() => closeSync(keyboard));
    await gateway.start();
    await gateway.waitForStatus("the port", ({ sources }) => sources.board.state === "open");
    qemu.child.stdin.write("cont\n");

    const fromBoard = () => upstream.unique().filter(({ source }) => source === "board");
    const boots = () => fromBoard().filter(({ event }) => event === "boot");
    await waitFor("the first boot", () => boots().length === 1);
    writeSync(keyboard, "x");
    await waitFor("the second boot", () => boots().length === 2);

    const records = fromBoard();
    const bursts = records.filter(({ template }) => template === "burst {index}").length;
    t.ok(bursts > 50 && bursts < 500);
    t.strictSame(outline(records), [
      "bootloader 1.0: press a key",
      "boot",
      'pack "B-0042" at 21.5 C, charging: true',
      "radio c0ffee000001, flags 002A, 1099511627776 uJ",
      "cell 2 at 3190 mV",
      ...[2, 1, 0].map((left) => `sample taken in an interrupt, ${left} to go`),
      ...Array.from({ length: bursts }, (_, index) => `burst ${index}`),
      "an error still fits in the full ring",
      `device gap ${500 - bursts}`,
      "bootloader 1.0: press a key",
      "previous: about to balance 4 cells",
      "previous: crash",
      "boot",
    ]);
    const { uptime_ms, ...typed } = records[2].properties;
    t.strictSame([typed, typeof uptime_ms], [{ serial: "B-0042", celsius: 21.5, charging: true }, "number"]);
    const crash = records.at(-2);
    t.strictSame([crash.level, crash.message.split("\n")[0]], ["fatal", `${reason} in balance_cells`]);
    t.strictSame(
      crash.properties.backtrace.map((place) => place.function),
      ["balance_cells", "main"],
    );
    t.equal(crash.boot, records[2].boot, "the crash belongs to the boot that crashed");
  });
}

t.test("with the linker fragment", CORTEX, async (t) => {
  const elf = await buildExample(t);

  t.test("the strings leave the flash image", async (t) => {
    await run("arm-none-eabi-objcopy", ["-O", "binary", elf, `${elf}.bin`]);
    const image = readFileSync(`${elf}.bin`);
    t.strictSame([image.includes("press a key"), image.includes("millivolts")], [true, false]);
  });

  t.test("an ELF whose strings are damaged is refused", async (t) => {
    const bytes = readFileSync(elf);
    bytes.write("kilo", bytes.indexOf("millivolts"));
    writeFileSync(`${elf}.damaged`, bytes);
    t.throws(() => firmwaresOf(`${elf}.damaged`), {
      code: "FIRMWARE_INVALID",
      message: /does not match its own build id/,
    });
  });
});
