/** Writes core dumps as ESP-IDF and Zephyr print them. */
import { createHash } from "node:crypto";
import { crc32 } from "../../dist/platform/crc32.js";

export const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const padded = (bytes) => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
const note = (type, ...parts) => {
  const content = Buffer.concat(parts);
  return Buffer.concat([words(5, content.length, type), padded(Buffer.from("CORE\0")), padded(content)]);
};
const taskNote = (handle, ...registers) =>
  note(1, Buffer.alloc(24), words(handle), Buffer.alloc(44), words(...registers));

function coreFile({ pc, ra, elfSha256, panic, memory }) {
  const notes = Buffer.concat([
    taskNote(0x3fc80000, 0x40380000, 0x40380004),
    taskNote(0x3fc90000, pc, ra),
    note(8266, words(0), Buffer.from(`${elfSha256}\0`)),
    note(677, words(0x3fc90000)),
    ...(panic ? [note(679, Buffer.from(panic))] : []),
  ]);
  const header = Buffer.concat([Buffer.from("\x7fELF\x01\x01\x01")], 52);
  header.writeUInt32LE(52, 28);
  header.writeUInt16LE(32, 42);
  header.writeUInt16LE(1, 44);
  return Buffer.concat([header, words(4, 84, 0, 0, notes.length, 0, 0, 0), notes, memory]);
}

/** Of an ESP32-C3. */
export function espDump({
  version = 0x102,
  pc = 0x42001000,
  ra = 0x42002000,
  elfSha256 = "5be1c0ffe",
  panic,
  memory = Buffer.alloc(600, 7),
} = {}) {
  const body =
    version >= 0x100
      ? coreFile({ pc, ra, elfSha256, panic, memory })
      : Buffer.concat([words(0, 0, 0, 0, 0, pc, ra), memory]);
  const fields = version === 0x104 ? words(0) : words(1, 8, 0, 0);
  const hasHash = version >= 0x103;
  const covered = Buffer.concat([
    words(8 + fields.length + body.length + (hasHash ? 32 : 4), (5 << 16) | version),
    fields,
    body,
  ]);
  return Buffer.concat([covered, hasHash ? createHash("sha256").update(covered).digest() : words(crc32(covered))]);
}

/** Lines of 47 bytes, so that each has padding. */
export function espLines(bytes) {
  const lines = bytes
    .toString("hex")
    .match(/.{1,94}/g)
    .map((digits) => Buffer.from(digits, "hex").toString("base64"));
  return [
    "================= CORE DUMP START =================",
    ...lines,
    "================= CORE DUMP END =================",
  ];
}

export function zephyrDump({
  target = 3,
  registers = [0, 1, 2, 3, 12, 0x3fb, 0x3e6, 0, 0],
  memory = Buffer.alloc(128, 7),
  hasCrc,
} = {}) {
  const covered = Buffer.concat([
    Buffer.from([0x5a, 0x45, 2, 0, target, 0, 5, hasCrc ? 1 : 0, 0, 0, 0, 0]),
    Buffer.from([0x41, 2, 0, 4 * registers.length, 0]),
    words(...registers),
    Buffer.from("M\x01\0"),
    words(0x20000000, 0x20000000 + memory.length),
    memory,
  ]);
  return hasCrc ? Buffer.concat([covered, Buffer.from("C\x01\0"), words(crc32(covered))]) : covered;
}

export const zephyrLines = (bytes) =>
  ["BEGIN#", ...bytes.toString("hex").match(/.{1,64}/g), "END#"].map((text) => `E: #CD:${text}`);
