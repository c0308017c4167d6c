/** Zephyr's core dump: log lines of hex that hold a header and blocks. Only newer trees can add a checksum. */
import { crc32 } from "../../platform/crc32.js";
import { BadDump, type DumpFacts, type DumpFormat } from "./format.js";

const HEADER_BYTES = 12;
const NEWEST_VERSION = 2;
const FLAG_CRC = 1;
const CRC_VERSION = 1;
const TARGET = { x86: 1, cortexM: 3, riscV: 4, xtensa: 5, arm64: 6 };
/** By the count of registers: those that a call may change on RV32E and on the others, later with sp; then all. */
const RISC_V_PLACES: Record<number, number[]> = { 12: [11, 0], 13: [11, 0], 18: [17, 0], 19: [17, 0], 33: [32, 1] };

/** Where in the block of registers the pc and the return address are, counted in pointers. */
function placesOfCode(target: number, count: number): number[] {
  if (target === TARGET.cortexM) return [6, 5];
  if (target === TARGET.arm64) return [21, 19];
  if (target === TARGET.x86) return [10];
  if (target === TARGET.xtensa) return [1];
  return (target === TARGET.riscV && RISC_V_PLACES[count]) || [];
}

function check(bytes: Buffer, facts: DumpFacts): void {
  const cut = (): BadDump => new BadDump("incomplete", `stops inside a block, after ${bytes.length} bytes`);
  const number = (at: number, size: number): number => {
    if (at + size > bytes.length) throw cut();
    return size === 8 ? Number(bytes.readBigUInt64LE(at)) : bytes.readUIntLE(at, size);
  };
  const [version, target, wordBytes, flags] = [number(2, 2), number(4, 2), 2 ** number(6, 1) / 8, number(7, 1)];
  if (bytes.toString("latin1", 0, 2) !== "ZE" || (wordBytes !== 4 && wordBytes !== 8))
    throw new BadDump("damaged", "has no header");
  if (version > NEWEST_VERSION) throw new BadDump("unchecked", `is of the unknown version ${version}`);
  let at = HEADER_BYTES;
  // Each block starts with a letter and a version.
  while (at < bytes.length) {
    const kind = String.fromCharCode(bytes[at]!);
    const fields = at + 3;
    if (kind === "C") {
      if (number(at + 1, 2) === CRC_VERSION && number(fields, 4) === crc32(bytes.subarray(0, at))) return;
      facts.addresses = [];
      throw new BadDump("damaged", "does not match its checksum");
    }
    let size = -1;
    if (kind === "A" || kind === "T") size = 2 + number(fields, 2);
    // Another CPU's registers, after its number and its thread.
    else if (kind === "F") size = 6 + wordBytes + number(fields, 2);
    else if (kind === "M") size = 2 * wordBytes + number(fields + wordBytes, wordBytes) - number(fields, wordBytes);
    if (size < 0) throw new BadDump("damaged", `has no block at byte ${at}, so lines are lost or changed`);
    at = fields + size;
    if (kind !== "A" || at > bytes.length) continue;
    const count = (size - 2) / wordBytes;
    const places = placesOfCode(target, count).filter((place) => place < count);
    facts.addresses = places.map((place) => number(fields + 2 + place * wordBytes, wordBytes));
  }
  if (at > bytes.length || at === HEADER_BYTES || flags & FLAG_CRC) throw cut();
}

export const ZEPHYR: DumpFormat = {
  name: "zephyr",
  begins: /#CD:BEGIN#/,
  ends: /#CD:END#/,
  statesLength: false,
  decodeLine(line) {
    const start = line.indexOf("#CD:");
    if (start === -1) return undefined;
    const digits = line.slice(start + 4);
    if (digits.startsWith("ERROR")) throw new BadDump("damaged", "could not be written by the device");
    if (digits.length % 2 === 0 && /^[0-9a-f]*$/i.test(digits)) return Buffer.from(digits, "hex");
    throw new BadDump("damaged", "has a line that is cut short or not hex");
  },
  check,
  opener: (file) => `scripts/coredump/coredump_gdbserver.py zephyr.elf ${file}`,
};
