/** ESP-IDF's core dump: lines of base64 that hold a header, an ELF core file or a list of tasks, and a checksum. */
import { createHash } from "node:crypto";
import { attempt } from "../../platform/attempt.js";
import { crc32 } from "../../platform/crc32.js";
import { BadDump, type DumpFacts, type DumpFormat } from "./format.js";

const [CRC, SHA256] = [4, 32];
/** By the low half of the version. The body is an ELF file from 0x100 up. */
const LAYOUTS: Record<number, [headerBytes: number, checkBytes: number]> = {
  0x001: [16, CRC],
  0x002: [20, CRC],
  0x003: [24, CRC],
  0x100: [20, CRC],
  0x101: [20, SHA256],
  0x102: [24, CRC],
  0x103: [24, SHA256],
  0x104: [12, SHA256],
};
/** By the high half of the version: the ESP32, S2 and S3. All others are RISC-V. */
const XTENSA_CHIPS = [0, 2, 9];
const SEGMENT_OF_NOTES = 4;
const NOTE = { task: 1, identity: 8266, crashedTask: 677, panic: 679 };
const TASK_NOTE = { handle: 24, registers: 72 };
const MAX_SEGMENTS = 1024;
const MAX_PANIC_BYTES = 512;

const letters = (text: string): string => text.replace(/[^a-z]/gi, "");
const aligned = (size: number): number => Math.ceil(size / 4) * 4;
const textOf = (bytes: Buffer): string => bytes.toString("latin1", 0, MAX_PANIC_BYTES).split("\0")[0]!;

function* notesOf(core: Buffer): Generator<[type: number, content: Buffer]> {
  const [table, entryBytes, count] = [core.readUInt32LE(28), core.readUInt16LE(42), core.readUInt16LE(44)];
  // The same notes are never read twice, whatever the table says.
  for (let index = 0, at = 0; index < Math.min(count, MAX_SEGMENTS); index++) {
    const segment = core.subarray(table + index * entryBytes);
    if (segment.readUInt32LE(0) !== SEGMENT_OF_NOTES) continue;
    const start = segment.readUInt32LE(4);
    for (at = Math.max(at, start); at < start + segment.readUInt32LE(16);) {
      const [content, size] = [at + 12 + aligned(core.readUInt32LE(at)), core.readUInt32LE(at + 4)];
      yield [core.readUInt32LE(at + 8), core.subarray(content, content + size)];
      at = content + aligned(size);
    }
  }
}

/** Both begin with the pc. On RISC-V the return address follows. */
function addressesIn(registers: Buffer, isXtensa: boolean): number[] {
  return (isXtensa ? [0] : [0, 4]).map((at) => registers.readUInt32LE(at));
}

function readCoreFile(core: Buffer, isXtensa: boolean, facts: DumpFacts): void {
  const notes = [...notesOf(core)];
  const noteOf = (wanted: number): Buffer | undefined => notes.find(([type]) => type === wanted)?.[1];
  const [identity, panic] = [noteOf(NOTE.identity), noteOf(NOTE.panic)];
  facts.elfSha256 = identity && /^[0-9a-f]{8,64}/.exec(textOf(identity.subarray(4)))?.[0];
  const crashed = noteOf(NOTE.crashedTask)?.readUInt32LE(0);
  const task = notes.find(([type, note]) => type === NOTE.task && note.readUInt32LE(TASK_NOTE.handle) === crashed);
  if (task) facts.addresses = addressesIn(task[1].subarray(TASK_NOTE.registers), isXtensa);
  if (!panic) return;
  facts.panic = textOf(panic);
  facts.reason = facts.panic.split(/:| at PC /)[0];
  const caller = / at PC (0x[0-9a-f]{8})/.exec(facts.panic)?.[1];
  if (caller) facts.addresses.push(Number(caller));
}

/** The crashed task is the first: three addresses, its control block, then its stack with the registers on top. */
function readTasks(tasks: Buffer, blockBytes: number, isXtensa: boolean, facts: DumpFacts): void {
  facts.addresses = addressesIn(tasks.subarray(12 + aligned(blockBytes) + (isXtensa ? 4 : 0)), isXtensa);
}

function check(bytes: Buffer, facts: DumpFacts): void {
  if (bytes.length < 8) throw new BadDump("incomplete", "stops in its header");
  const [length, version, chip] = [bytes.readUInt32LE(0), bytes.readUInt16LE(4), bytes.readUInt16LE(6)];
  const [headerBytes, checkBytes] = LAYOUTS[version] ?? [];
  if (!headerBytes || !checkBytes) {
    if (bytes.length !== length) throw new BadDump("damaged", "has no header");
    throw new BadDump("unchecked", `is of the unknown version 0x${version.toString(16)}`);
  }
  if (bytes.length < length) throw new BadDump("incomplete", `has ${bytes.length} of its ${length} bytes`);
  if (length < headerBytes + checkBytes) throw new BadDump("damaged", "is too short for its header");
  const [covered, sum] = [bytes.subarray(0, length - checkBytes), bytes.subarray(length - checkBytes, length)];
  const isSound =
    checkBytes === CRC
      ? crc32(covered) === sum.readUInt32LE()
      : createHash("sha256").update(covered).digest().equals(sum);
  if (!isSound) throw new BadDump("damaged", "does not match its checksum");
  const [body, isXtensa] = [covered.subarray(headerBytes), XTENSA_CHIPS.includes(chip)];
  // It is as the device wrote it, so the vendor's tool may open what cannot be read here.
  attempt(() =>
    version >= 0x100 ? readCoreFile(body, isXtensa, facts) : readTasks(body, bytes.readUInt32LE(12), isXtensa, facts),
  );
}

export const ESP_IDF: DumpFormat = {
  name: "esp-idf",
  begins: /= CORE DUMP START =/,
  ends: /= CORE DUMP END =/,
  statesLength: true,
  /** Each line is padded by itself. The last word of a log line can look like base64, so its lead must fit too. */
  decodeLine(line, lead) {
    const start = line.lastIndexOf(" ") + 1;
    const word = line.slice(start);
    const isLedAlike = start === 0 || letters(line.slice(0, start)) === letters(lead);
    return isLedAlike && word.length % 4 === 0 && /^[A-Za-z0-9+/]+={0,2}$/.test(word)
      ? Buffer.from(word, "base64")
      : undefined;
  },
  check,
  opener: (file) => `esp-coredump info_corefile --core-format raw --core ${file} app.elf`,
};
