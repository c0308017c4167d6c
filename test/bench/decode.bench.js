/** The decoder's cost for each line, and its worst time on lines built to make its patterns backtrack. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { root } from "../../packaging/paths.js";
import { openDevice } from "../decode/decoding.js";

const LINE_BYTES = 65_000;
/** A quadratic pattern takes seconds on such a line. */
const WORST_LINE_MS = 100;
const ESP_IDF_SECONDS = 1.5;

function cpuMs(work) {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function secondsForAMillion(device, makeLine) {
  const opened = await openDevice({ device });
  const decoder = opened.openDecoder();
  const piece = Buffer.from(Array.from({ length: 500 }, (_, index) => `${makeLine(index)}\r\n`).join(""));
  return (
    cpuMs(() => {
      for (let round = 0; round < 2000; round++) opened.finish(decoder.push(piece));
    }) / 1000
  );
}

const espLine = (index) =>
  `\x1b[0;32mI (${100000 + index}) sensor: reading ${index} of the boiler is within its limits\x1b[0m`;
const freeText = (index) => `reading ${index} of the boiler is within its limits`;
for (const [device, name, makeLine] of [
  ["esp-idf", "ESP-IDF", espLine],
  ["auto", "ESP-IDF", espLine],
  ["plain", "free-text", freeText],
  ["auto", "free-text", freeText],
]) {
  const seconds = await secondsForAMillion(device, makeLine);
  console.log(`a million ${name} lines as ${device}: ${seconds.toFixed(2)} CPU s`);
  if (makeLine === espLine && seconds > ESP_IDF_SECONDS) process.exitCode = 1;
}

/** Each example's lines, cut at many places, and from there filled with a character, its last few, or itself. */
function* hostileLines({ examples }) {
  for (const line of new Set(examples.flatMap(({ text }) => text.split(/[\r\n]/)))) {
    for (const { index } of line.slice(0, 90).matchAll(/\b|^|$/g)) {
      const start = line.slice(0, index);
      for (const filler of new Set([" ", "0", "a", '"', "[", "\\", start.slice(-1), start.slice(-4), start]))
        if (filler) yield `${start.padEnd(LINE_BYTES, filler)}\x01`;
    }
  }
}

const readAll = (folder, ending) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => readFileSync(join(root, folder, name), "utf8"));

let worst = { ms: 0 };
let count = 0;
for (const profile of [
  ...readAll("devices", ".yaml").map((text) => parse(text)),
  ...readAll("test/fixtures/misread", ".log").map((text) => ({ examples: [{ text }] })),
]) {
  const device = await openDevice();
  // After each example's first line, so that the patterns inside its dump or for its continuation run too.
  const openers = profile.examples.map(({ text }) => `${text.split("\n")[0]}\n`);
  for (const line of hostileLines(profile)) {
    const decoder = device.openDecoder();
    const bytes = Buffer.from(`${openers[count++ % openers.length]}${line}\n`);
    const ms = cpuMs(() => [decoder.push(bytes), decoder.flush(true)]);
    if (ms > worst.ms) worst = { ms, line: line.slice(0, 70) };
  }
}
console.log(
  `the slowest of ${count} hostile 64 KiB lines: ${worst.ms.toFixed(1)} CPU ms, for ${JSON.stringify(worst.line)}`,
);
if (worst.ms > WORST_LINE_MS) process.exitCode = 1;
