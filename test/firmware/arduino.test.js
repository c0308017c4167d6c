/** The Arduino port: beside stand-ins for the cores' serial ports, and with the real AVR core under QEMU. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { start } from "../support/gateway.js";
import { waitFor } from "../support/wait.js";
import { compile, decode, firmwaresOf, HOST, outline, program, run, SHIM, STRICT } from "./support.js";

const AVR = needs("gcc-avr", "avr-libc", "arduino-core-avr", "qemu-system-misc");
const CORE = "/usr/share/arduino/hardware/arduino/avr";

const numbered = (word, count) => Array.from({ length: count }, (_, index) => `${word} ${index}`);

t.test("a port gets every byte once its host is there, whether or not it reports its room", HOST, async (t) => {
  const folder = temporaryFolder(t);
  writeFileSync(join(folder, "Arduino.h"), "static unsigned millis() { return 0; }\n");
  const elf = await compile(t, program("arduino-port.cpp"), { compiler: "g++", flags: [...STRICT, `-I${folder}`] });
  for (const port of ["reports 0", "reports -1", "silent 0", "silent -1"]) {
    const texts = outline(decode(await run(elf, port.split(" ")), firmwaresOf(elf)));
    t.strictSame(texts, ["boot", ...numbered("info", 40)], port);
  }
});

/** Builds the sketch with the Arduino IDE's options, and runs its flash image. */
async function runSketch(t, { mcu, variant, machine }) {
  const folder = temporaryFolder(t);
  const [elf, image, capture] = ["app.elf", "app.bin", "capture"].map((name) => join(folder, name));
  const core = join(CORE, "cores/arduino");
  const used = readdirSync(core).filter((name) => /^(main|wiring|hooks|Print|HardwareSerial0?)\.c/.test(name));
  await run("avr-gcc", [
    ...`-mmcu=${mcu} -DF_CPU=16000000L -Os -g -flto -ffunction-sections -fdata-sections -Wl,--gc-sections`.split(" "),
    ...["-std=gnu++11", "-fno-exceptions", `-I${SHIM}`, `-I${core}`, `-I${CORE}/variants/${variant}`],
    ...[program("sketch.cpp"), join(SHIM, "logferry.c"), ...used.map((name) => join(core, name)), "-o", elf],
  ]);
  await run("avr-objcopy", ["-O", "binary", "-j", ".text", "-j", ".data", elf, image]);
  writeFileSync(capture, "");
  const args = ["-M", machine, "-display", "none", "-monitor", "none", "-serial", `file:${capture}`, "-bios", image];
  const qemu = start(t, args, { command: "qemu-system-avr" });
  await waitFor("the sketch's end", () => readFileSync(capture).includes("done\n"));
  qemu.child.kill();
  return outline(decode(readFileSync(capture), firmwaresOf(elf)));
}

for (const board of [
  { mcu: "atmega328p", variant: "standard", machine: "uno" },
  { mcu: "atmega2560", variant: "mega", machine: "mega2560" },
]) {
  t.test(`an 8-bit ${board.mcu} logs every type, from an interrupt too, and counts its drops`, AVR, async (t) => {
    const texts = await runSketch(t, board);
    const bursts = texts.filter((text) => text.startsWith("burst")).length;
    t.ok(bursts > 20);
    t.strictSame(texts, [
      "boot",
      "-32768 65535 -2147483647 4294967295 -1099511627776 true",
      '3.25 -0.125 "text" c0ffee 0x000008ff',
      "valve 1 opened",
      "in an interrupt",
      ...numbered("burst", bursts),
      `device gap ${100 - bursts}`,
      "done\n",
    ]);
  });
}
