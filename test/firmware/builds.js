/** Builds a made-up firmware, rich in inlined calls, for a choice of processors, languages and flags. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { range } from "../support/records.js";
import { run } from "./support.js";

export const CROSS = needs("gcc-arm-none-eabi", "gcc-riscv64-unknown-elf");
export const ARM = { tools: "arm-none-eabi-", flags: ["-mcpu=cortex-m4", "-mthumb"] };
export const RISCV = { tools: "riscv64-unknown-elf-", flags: ["-march=rv32imc", "-mabi=ilp32"] };
export const COLLECTED = ["-ffunction-sections", "-Wl,--gc-sections"];

const HEADER = `
extern volatile int port[8];
static inline int clamp(int value, int most) {
  if (value > most) port[1] = value;
  return value > most ? most : value;
}
static inline __attribute__((always_inline)) int sample(int channel) {
  int sum = 0;
  while (port[2])
    sum += clamp(port[channel & 7], 100);
  return sum;
}
#ifdef __cplusplus
namespace app {
template <int size> struct Filter {
  int last;
  int feed(int value) {
    auto weigh = [this](int next) { return last * port[3] + clamp(next, size); };
    return last = weigh(value);
  }
};
}
#define FILTER(size, value) app::Filter<size>{port[4]}.feed(value)
#else
#define FILTER(size, value) clamp(value, size)
#endif
int across(int value);
`;

const step = (name, index) => `
int ${name}(int value) {
  if (value & ${index + 1})
    port[5] = sample(value) + across(${index});
  return FILTER(${index + 2}, port[6] * value);
}`;

/** Every third function is never called. */
function unitText(unit, functionCount) {
  const names = range(functionCount).map((index) => `step_${unit}_${index}`);
  const calls = names.filter((_, index) => index % 3 !== 1).map((name) => `  port[7] = ${name}(port[0]);\n`);
  return `#include "board.h"${names.map(step).join("")}\nvoid unit_${unit}(void) {\n${calls.join("")}}\n`;
}

/** Gives the paths of the files to compile. */
export function writeSources(folder, { ending = "c", unitCount = 2, functionCount = 12 }) {
  const units = range(unitCount);
  const main = `#include "board.h"
    volatile int port[8];
    ${units.map((unit) => `void unit_${unit}(void);`).join("\n")}
    int across(int value) { return clamp(port[0], value); }
    int main(void) { ${units.map((unit) => `unit_${unit}();\n`).join("")} return 0; }\n`;
  writeFileSync(join(folder, "board.h"), HEADER);
  return [main, ...units.map((unit) => unitText(unit, functionCount))].map((text, index) => {
    const path = join(folder, `part${index}.${ending}`);
    writeFileSync(path, text);
    return path;
  });
}

/** Gives the ELF's path. Its code starts at `origin`. */
export async function link({ tools, flags }, sources, moreFlags, origin = "0x8000000") {
  const elf = `${sources[0]}.${origin}.elf`;
  await run(`${tools}gcc`, [
    ...flags,
    "-g",
    "-O2",
    "-fno-exceptions",
    "-nostdlib",
    `-Wl,-e,main,-Ttext=${origin}`,
    ...moreFlags,
    ...sources,
    "-o",
    elf,
  ]);
  return elf;
}

export const buildSample = (t, target, flags = [], shape = {}) =>
  link(target, writeSources(temporaryFolder(t), shape), flags);

export function buildText(t, target, text, flags = []) {
  const path = join(temporaryFolder(t), "app.c");
  writeFileSync(path, text);
  return link(target, [path], flags);
}

/** Where each function starts and ends, as a device would print it. */
export async function symbolsOf({ tools }, elf) {
  const printed = (address) => `0x${address.toString(16).padStart(8, "0")}`;
  const found = [...String(await run(`${tools}nm`, ["-S", elf])).matchAll(/^(\w+) (\w+) [Tt] (\w+)$/gm)];
  return Object.fromEntries(
    found.map(([, start, size, name]) => [
      name,
      { start: `0x${start}`, end: printed(parseInt(start, 16) + parseInt(size, 16)) },
    ]),
  );
}
