/** Reads the sections, symbols and build id of an ELF file of any class and byte order, checking every offset. */
import { createHash } from "node:crypto";
import { MACHINE } from "./firmware.js";

export interface Section {
  name: string;
  type: number;
  isLoaded: boolean;
  isCode: boolean;
  isCompressed: boolean;
  address: number;
  size: number;
  /** Empty for a section that takes no room in the file. */
  data: Buffer;
  link: number;
  header: Buffer;
}

export interface ElfSymbol {
  name: string;
  /** In the table of names, for a name so long that it was cut. */
  nameOffset: number;
  value: number;
  size: number;
  isFunction: boolean;
  section: Section | undefined;
}

/** Its message ends the sentence "the file …". */
export class BadElf extends Error {}

export const SECTION = { program: 1, symbols: 2, strings: 3, note: 7, noBits: 8 };
const FILE = { executable: 2, shared: 3 };
const FLAG = { loaded: 2, code: 4, compressed: 0x800 };
const SYMBOL_FUNCTION = 2;
const NOTE_BUILD_ID = 3;
const NOTE_HEADER_BYTES = 16;

export class Elf {
  readonly sections: Section[];
  /** The size of an address. */
  readonly wordBytes: 4 | 8;
  readonly isLittleEndian: boolean;

  constructor(private readonly bytes: Buffer) {
    if (bytes.toString("latin1", 0, 4) !== "\x7fELF")
      throw new BadElf("is not an ELF file. Give the linker's output, not a .bin, .hex or .uf2 image");
    const [, , , , fileClass = 0, order = 0] = bytes;
    if (![1, 2].includes(fileClass) || ![1, 2].includes(order)) throw new BadElf("is damaged: its header is unknown");
    this.wordBytes = fileClass === 1 ? 4 : 8;
    this.isLittleEndian = order === 1;
    if (!Object.values(FILE).includes(this.#read(bytes, 16, 2)))
      throw new BadElf("is not a linked program. Give the linker's output, not an object file or a core dump");
    this.sections = this.#readSections();
  }

  get machine(): number {
    return this.#read(this.bytes, 18, 2);
  }

  get isThumb(): boolean {
    return this.machine === MACHINE.arm;
  }

  get isRelocatable(): boolean {
    return this.#read(this.bytes, 16, 2) === FILE.shared;
  }

  symbols(): ElfSymbol[] {
    const table = this.sections.find(({ type }) => type === SECTION.symbols);
    if (!table) return [];
    const names = this.sections[table.link]?.data;
    const [entryBytes, value, size, info] =
      this.wordBytes === 4 ? ([16, 4, 8, 12] as const) : ([24, 8, 16, 4] as const);
    const symbols: ElfSymbol[] = [];
    for (let at = 0; at + entryBytes <= table.data.length; at += entryBytes) {
      const entry = table.data.subarray(at);
      const name = nameAt(names, this.#read(entry, 0, 4));
      // The assembler's own marks can far outnumber the rest.
      if (/^(?:\$[adtx]|\.L|$)/.test(name)) continue;
      symbols.push({
        name,
        nameOffset: this.#read(entry, 0, 4),
        value: this.#read(entry, value, this.wordBytes),
        size: this.#read(entry, size, this.wordBytes),
        isFunction: (entry[info]! & 15) === SYMBOL_FUNCTION,
        section: this.sections[this.#read(entry, info + 2, 2) || -1],
      });
    }
    return symbols;
  }

  buildId(): string | undefined {
    const note = this.#buildIdNote()?.data;
    return note?.toString("hex", NOTE_HEADER_BYTES, NOTE_HEADER_BYTES + Math.min(64, this.#read(note, 4, 4)));
  }

  /** Works the build id out again as GNU ld does. A match proves that no section has changed since the link. */
  matchesBuildId(): boolean {
    const id = this.buildId();
    const note = this.#buildIdNote();
    const word = this.wordBytes;
    const hash = createHash(id?.length === 32 ? "md5" : "sha1");
    const without = (header: Buffer, offset: number, length: number): Buffer =>
      Buffer.from(header).fill(0, offset, offset + length);
    // The offsets within the file are left out.
    hash.update(without(this.bytes.subarray(0, 40 + 3 * word), 24 + word, 2 * word));
    hash.update(Buffer.concat(this.#table(24 + word, 30 + 3 * word)));
    for (const section of this.sections) {
      hash.update(without(section.header, 8 + 2 * word, word));
      const isLinkersOwn = !section.isLoaded && (section.type === SECTION.symbols || section.type === SECTION.strings);
      if (!isLinkersOwn) hash.update(section === note ? Buffer.alloc(note.data.length) : section.data);
    }
    return hash.digest("hex") === id;
  }

  #buildIdNote(): Section | undefined {
    return this.sections.find(
      ({ type, data }) =>
        type === SECTION.note &&
        data.length > NOTE_HEADER_BYTES &&
        data.toString("latin1", 12, NOTE_HEADER_BYTES) === "GNU\0" &&
        this.#read(data, 8, 4) === NOTE_BUILD_ID,
    );
  }

  #readSections(): Section[] {
    const word = this.wordBytes;
    const sections = this.#table(24 + 2 * word, 34 + 3 * word).map((header) => {
      const type = this.#read(header, 4, 4);
      const flags = this.#read(header, 8, word);
      const size = this.#read(header, 8 + 3 * word, word);
      const stored = type === SECTION.noBits ? 0 : size;
      return {
        name: "",
        type,
        isLoaded: (flags & FLAG.loaded) !== 0,
        isCode: (flags & FLAG.code) !== 0,
        isCompressed: (flags & FLAG.compressed) !== 0,
        address: this.#read(header, 8 + word, word),
        size,
        data: slice(this.bytes, stored && this.#read(header, 8 + 2 * word, word), stored),
        link: this.#read(header, 8 + 4 * word, 4),
        header,
      };
    });
    if (sections.length === 0) throw new BadElf("has no sections. Give the linker's output, before it is stripped");
    const names = sections[this.#read(this.bytes, 38 + 3 * word, 2)]?.data;
    for (const section of sections) section.name = nameAt(names, this.#read(section.header, 0, 4));
    return sections;
  }

  /** The file's header has a table's offset in one place, and its entries' size and count in another. */
  #table(offsetAt: number, shapeAt: number): Buffer[] {
    const offset = this.#read(this.bytes, offsetAt, this.wordBytes);
    const entryBytes = this.#read(this.bytes, shapeAt, 2);
    const length = this.#read(this.bytes, shapeAt + 2, 2);
    return Array.from({ length }, (_, index) => slice(this.bytes, offset + index * entryBytes, entryBytes));
  }

  #read(bytes: Buffer, offset: number, size: 2 | 4 | 8): number {
    const field = slice(bytes, offset, size);
    if (size === 8) return Number(this.isLittleEndian ? field.readBigUInt64LE() : field.readBigUInt64BE());
    return this.isLittleEndian ? field.readUIntLE(0, size) : field.readUIntBE(0, size);
  }
}

function slice(bytes: Buffer, offset: number, size: number): Buffer {
  if (offset + size > bytes.length) throw new BadElf("is cut short or damaged. Copy it again from the build");
  return bytes.subarray(offset, offset + size);
}

const MAX_NAME_BYTES = 1024;

function nameAt(table: Buffer | undefined, offset: number): string {
  if (!table || offset >= table.length) throw new BadElf("is damaged: a name lies outside its table. Copy it again");
  const name = table.subarray(offset, offset + MAX_NAME_BYTES);
  return name.toString("utf8", 0, name.includes(0) ? name.indexOf(0) : name.length);
}
