/** Takes from an ELF file what the gateway needs: its identity, its functions, their lines and the shim's dictionary. */
import { createHash } from "node:crypto";
import { LogferryError } from "../platform/errors.js";
import { demangle } from "./demangle.js";
import { readLineTable, Unsupported, type Symbols } from "./dwarf/index.js";
import { BadElf, Elf, SECTION, type ElfSymbol, type Section } from "./elf.js";
import type { Firmware, FunctionSymbol, Site } from "./firmware.js";
import { findTables } from "./formats/elf-tables.js";
import { hex } from "./wire.js";

export interface ExtractOptions {
  name: string;
  /** Takes an ELF whose strings are out of the image although its build id cannot be confirmed, or whose DWARF is damaged. */
  isUnverified?: boolean;
  warn?: (message: string) => void;
}

const SITE_MAGIC = Buffer.from("\xf5LF\x01", "latin1");
const SITE_HEADER_BYTES = 9;
const MAX_LEVEL_RANK = 5;

type Region = Pick<Section, "address" | "data" | "isLoaded">;

function findFunctions(elf: Elf, symbols: ElfSymbol[]): Symbols {
  const all = symbols
    .filter(({ isFunction, section, name, value }) => isFunction && section && name && Number.isSafeInteger(value))
    .map((symbol) => ({ ...symbol, value: elf.isThumb ? symbol.value - (symbol.value % 2) : symbol.value }))
    .sort((a, b) => a.value - b.value || b.size - a.size);
  const isFirst = ({ value }: ElfSymbol, index: number): boolean => value !== all[index - 1]?.value;
  const found = all.filter(isFirst);
  const aliases = new Set(all.filter((symbol, index) => !isFirst(symbol, index)).map(({ name }) => demangle(name)));
  const functions = found.map(({ name, value, size, section }, index): FunctionSymbol => {
    // Functions written in assembly often have no size.
    const end = Math.min(found[index + 1]?.value ?? Infinity, section!.address + section!.data.length);
    return [value, size || Math.max(0, end - value), demangle(name)];
  });
  return { functions, aliases };
}

/** A section of their own, or a part of another where an SDK's linker script has put them. */
function findStrings(elf: Elf, symbols: ElfSymbol[]): Region | undefined {
  const own = elf.sections.find(({ name }) => name === "lf_strings");
  if (own) return own;
  const [start, stop] = ["start", "stop"].map(
    (end) => symbols.find(({ name }) => name === `__${end}_lf_strings`)?.value,
  );
  if (start === undefined || stop === undefined) return undefined;
  const home = elf.sections.find((it) => it.isLoaded && it.address <= start && stop <= it.address + it.data.length);
  return (
    home && { address: start, isLoaded: true, data: home.data.subarray(start - home.address, stop - home.address) }
  );
}

/** As `find_build_id` in logferry.c. */
function hashStrings(data: Buffer): string {
  let [high, low] = [0, 0];
  for (const byte of data) {
    low = Math.imul(low ^ byte, 0x01000193);
    high = (((high << 5) | (high >>> 27)) + low) | 0;
  }
  return hex(high >>> 0) + hex(low >>> 0);
}

function* sitesIn({ address, data }: Region): Generator<[address: number, Site]> {
  for (let at = data.indexOf(SITE_MAGIC); at !== -1; at = data.indexOf(SITE_MAGIC, at + 1)) {
    const loggerEnd = data.indexOf(0, at + SITE_HEADER_BYTES);
    const end = loggerEnd === -1 ? -1 : data.indexOf(0, loggerEnd + 1);
    if (end === -1) return;
    const rank = data[at + 4]!;
    if (rank > MAX_LEVEL_RANK) continue;
    const logger = data.toString("utf8", at + SITE_HEADER_BYTES, loggerEnd);
    yield [address + at, [rank, data.readUInt32LE(at + 5), logger, data.toString("utf8", loggerEnd + 1, end)]];
    at = end;
  }
}

function findDictionary(
  elf: Elf,
  symbols: ElfSymbol[],
  loaded: Region[],
  options: ExtractOptions,
): Firmware["dictionary"] {
  const strings = findStrings(elf, symbols);
  if (!strings) return undefined;
  // A hash of damaged strings matches no device. The linker's id would still match, so it is checked.
  const usesLinkersId = !strings.isLoaded || symbols.some((it) => it.name === "lf_gnu_build_id" && it.section);
  const id = usesLinkersId ? elf.buildId()?.slice(0, 16) : hashStrings(strings.data);
  if (id?.length !== 16) throw new BadElf("has no build id. Link with logferry.ld and -Wl,--build-id");
  if (usesLinkersId && !options.isUnverified && !elf.matchesBuildId()) {
    throw new BadElf(
      "does not match its own build id: it is damaged, or was changed after linking. Give the linker's own output. " +
        "If it was stripped, or linked by another linker than GNU ld, use `firmware add --unverified`",
    );
  }
  const sites: Record<string, Site> = {};
  // With the first release's logferry.h, g++ leaves the calls in templates among the ordinary constants.
  for (const region of [...loaded, strings]) {
    for (const [address, site] of sitesIn(region)) sites[(address - strings.address) >>> 5] = site;
  }
  if (!usesLinkersId && Object.keys(sites).length > [...sitesIn(strings)].length) {
    options.warn?.(
      `${options.name} has calls that its build id does not cover, so another build's may be taken for them. ` +
        "Build all of it with this release's logferry.h.",
    );
  }
  return { build_id: id, address: strings.address, sites };
}

function findBanners(loaded: Region[]): string[] {
  const banner = /\*\*\* (?:Booting|Using) [ -$&-~]{1,120}? \*\*\*/g;
  return loaded.flatMap(({ data }) => data.toString("latin1").match(banner) ?? []);
}

function* findLines(
  elf: Elf,
  symbols: Symbols,
  { name, isUnverified, warn }: ExtractOptions,
): Generator<void, Firmware["lines"]> {
  try {
    const lines = yield* readLineTable(elf, symbols);
    // DWARF has no checksum of its own, so a changed letter or line number shows nowhere else.
    if (lines && warn && !isUnverified && elf.buildId() && !elf.matchesBuildId())
      warn(
        `${name} does not match its own build id. Unless objcopy changed it or another linker than GNU ld made it, it is damaged.`,
      );
    return lines;
  } catch (error) {
    if (!(error instanceof Unsupported || (error instanceof BadElf && isUnverified))) throw error;
    warn?.(
      `${name} gives no lines, since ${error instanceof Unsupported ? error.message : "its debug information is damaged"}.`,
    );
    return undefined;
  }
}

/** Yields now and then, where its caller may let other work run. */
export function* extractFirmware(bytes: Buffer, options: ExtractOptions): Generator<void, Firmware> {
  try {
    const elf = new Elf(bytes);
    const symbols = elf.symbols();
    const loaded = elf.sections.filter(({ isLoaded, type }) => isLoaded && type === SECTION.program);
    const { functions, aliases } = findFunctions(elf, symbols);
    const dictionary = findDictionary(elf, symbols, loaded, options);
    const tables = findTables(elf, symbols, options.name, options.warn);
    if (!dictionary && !tables && functions.length === 0)
      throw new BadElf(
        "has no function symbols and no logferry strings, nor another log's table. Give the ELF before it is stripped",
      );
    return {
      format: 1,
      name: options.name,
      sha256: createHash("sha256").update(bytes).digest("hex"),
      added: new Date().toISOString(),
      gnu_build_id: elf.buildId() || undefined,
      banners: findBanners(loaded),
      machine: elf.machine,
      is_thumb: elf.isThumb,
      is_relocatable: elf.isRelocatable,
      functions,
      lines: yield* findLines(elf, { functions, aliases }, options),
      dictionary,
      tables,
    };
  } catch (error) {
    if (!(error instanceof BadElf)) throw error;
    throw new LogferryError("FIRMWARE_INVALID", `${options.name} ${error.message}.`, { cause: error });
  }
}
