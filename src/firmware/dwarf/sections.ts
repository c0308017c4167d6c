/** An ELF's debug sections, unpacked when first read, and the allowance of work that keeps any reading finite. */
import { inflateSync } from "node:zlib";
import { attempt } from "../../platform/attempt.js";
import type { Elf, Section } from "../elf.js";
import { Cursor, damaged } from "./cursor.js";

/** The debug information may be sound, but is not read. The message ends the sentence "it has no lines, since …". */
export class Unsupported extends Error {}

type SectionName = "info" | "abbrev" | "line" | "str" | "line_str" | "str_offsets" | "addr" | "ranges" | "rnglists";

const COMPRESSION = { zlib: 1, zstd: 2 };
const MAX_UNPACKED_BYTES = 512 * 1024 * 1024;
/** Real files take about one step for each byte. Entries that share a list or a table can ask for far more. */
const STEPS_PER_BYTE = 16;
const SPARE_STEPS = 1_000_000;

export class DebugSections {
  readonly #opened = new Map<SectionName, ConstructorParameters<typeof Cursor>[0]>();
  #stepsLeft = SPARE_STEPS;
  #unpackedBytes = 0;

  constructor(private readonly elf: Elf) {}

  /** An absent section is empty. */
  cursor(name: SectionName, at: number): Cursor {
    if (!this.#opened.has(name)) {
      const section = this.elf.sections.find((it) => it.name === `.debug_${name}` || it.name === `.zdebug_${name}`);
      const data = section ? this.#unpack(section) : Buffer.alloc(0);
      this.#opened.set(name, { name: `.debug_${name}`, data, isLittleEndian: this.elf.isLittleEndian });
      this.#stepsLeft += STEPS_PER_BYTE * data.length;
    }
    return new Cursor(this.#opened.get(name)!, at);
  }

  spend(steps: number): void {
    if ((this.#stepsLeft -= steps) < 0) throw damaged("it refers to the same parts over and over");
  }

  #unpack({ name, data, isCompressed }: Section): Buffer {
    const { isLittleEndian, wordBytes } = this.elf;
    // GNU's older form has "ZLIB" and a big-endian size in place of ELF's header.
    const isGnu = name.startsWith(".z");
    if (!isCompressed && !isGnu) return data;
    const header = new Cursor({ name, data, isLittleEndian: isLittleEndian && !isGnu }, 0);
    if (header.fixed(4) === COMPRESSION.zstd)
      throw new Unsupported("its debug sections are packed with zstd. Link with --compress-debug-sections=zlib");
    if (!isGnu) header.skip(wordBytes - 4);
    const size = header.fixed(isGnu ? 8 : wordBytes);
    if (!isGnu) header.skip(wordBytes);
    if ((this.#unpackedBytes += size) > MAX_UNPACKED_BYTES) throw damaged(`${name} claims to unpack to ${size} bytes`);
    // With room to spare in one chunk, the result is never copied.
    const options = { maxOutputLength: size + 1, chunkSize: size + 64 };
    const unpacked = attempt(() => inflateSync(data.subarray(header.at), options));
    if (unpacked?.length !== size) throw damaged(`${name} does not unpack`);
    return unpacked;
  }
}
