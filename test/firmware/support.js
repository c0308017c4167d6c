/** Builds the shim's programs, and decodes what they send. */
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { createWireDecoder, NO_FIRMWARES } from "../../dist/firmware/index.js";
import { onlyFirmware, readFirmware } from "../../dist/firmware/manage.js";
import { root } from "../../packaging/paths.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";

export const SHIM = join(root, "firmware-shim");
export const FIXTURES = join(root, "test/fixtures/firmware");
export const HOST = needs("gcc", "g++", "libc6-dev");
export const CORTEX = needs("gcc-arm-none-eabi", "libnewlib-arm-none-eabi", "qemu-system-arm", "make");

export const WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wundef", "-Werror"];
export const STRICT = [...WARNINGS, "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

export const program = (name) => join(import.meta.dirname, "programs", name);

/** Gives the program's stdout as bytes. */
export async function run(command, args = []) {
  const running = promisify(execFile)(command, args, { encoding: "buffer", maxBuffer: 2 ** 28, timeout: 120_000 });
  return (await running.catch(({ message }) => Promise.reject(new Error(message)))).stdout;
}

/** `source` is a path, or `{ text }`. Gives the executable's path. */
export async function compile(t, source, { compiler = "gcc", flags = STRICT } = {}) {
  const folder = temporaryFolder(t);
  const main = source.text === undefined ? source : join(folder, "main.c");
  if (main !== source) writeFileSync(main, source.text);
  const standard = compiler.endsWith("++") ? "-std=c++11" : "-std=c11";
  const elf = join(folder, "app.elf");
  await run(compiler, [standard, `-I${SHIM}`, ...flags, main, join(SHIM, "logferry.c"), "-o", elf]);
  return elf;
}

/** The example for QEMU, with `variables` for its Makefile. */
export async function buildExample(t, ...variables) {
  const elf = join(temporaryFolder(t), "app.elf");
  await run("make", ["-C", join(SHIM, "examples/qemu"), `OUT=${elf}`, ...variables]);
  return elf;
}

export const firmwaresOf = (path) => onlyFirmware(readFirmware(readFileSync(path), { name: "app.elf" }));

/** Stands in for the decoder of text, and shows exactly which bytes reached it. */
function lineCollector() {
  let held = "";
  const drafts = (lines) => lines.map((message) => ({ isText: true, message }));
  return {
    push(bytes) {
      const lines = (held + bytes.toString("latin1")).split(/(?<=\n)/);
      held = lines.at(-1).endsWith("\n") ? "" : lines.pop();
      return drafts(lines);
    },
    flush() {
      const lines = held ? [held] : [];
      held = "";
      return drafts(lines);
    },
    get isHolding() {
      return held !== "";
    },
  };
}

export function createDecoder(firmwares = NO_FIRMWARES, isCertain = true) {
  return createWireDecoder(lineCollector(), { firmwares, isCertain });
}

/** Takes the stream whole, or as a list of reads. */
export function decode(reads, firmwares, isCertain) {
  const decoder = createDecoder(firmwares, isCertain);
  return [...[reads].flat().flatMap((bytes) => decoder.push(bytes)), ...decoder.flush(true)];
}

/** The frames of a stream that has no text, each with its two zeros. */
export function framesOf(stream) {
  return stream
    .toString("latin1")
    .match(/\0[^\0]+\0/g)
    .map((frame) => Buffer.from(frame, "latin1"));
}

/** A word for each draft, for comparing whole streams. */
export function outline(drafts) {
  return drafts.map(({ event, message, properties }) => {
    const word = event === "gap" ? `${properties.reason} gap ${properties.lost}` : (event ?? message);
    return properties?.previous_boot ? `previous: ${word}` : word;
  });
}

export const totalLost = (drafts, reason) =>
  drafts
    .filter(({ event, properties }) => event === "gap" && properties.reason === reason)
    .reduce((sum, { properties }) => sum + (properties.lost ?? 0), 0);
