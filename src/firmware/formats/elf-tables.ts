/** Takes from an ELF file the tables of whichever formats it logs in. */
import { attempt } from "../../platform/attempt.js";
import { BadElf, SECTION, type Elf, type ElfSymbol, type Section } from "../elf.js";
import { stringAt } from "./memory.js";
import { readTokenEntries } from "./table-files.js";
import type { DefmtTable, Memory, PigweedTable, Tables, ZephyrTable } from "./tables.js";

/** Says why a format that the firmware uses gets no table. */
type Refuse = (reason: string) => undefined;

const MAX_TABLE_BYTES = 8 * 1024 * 1024;
const DEFMT_VERSIONS = ["3", "4"];
const FLAGS_BYTES = 16;

function memoryOf(sections: Section[], refuse: Refuse): Memory | undefined {
  const kept = sections.filter(({ type, data }) => type === SECTION.program && data.length > 0);
  if (kept.reduce((sum, { data }) => sum + data.length, 0) > MAX_TABLE_BYTES)
    return refuse("its constants take over 8 MiB");
  return kept.sort((a, b) => a.address - b.address).map(({ address, data }) => [address, data.toString("latin1")]);
}

/** Each string is a symbol, whose name is JSON and can be far longer than a function's. */
function* defmtSymbols(elf: Elf, symbols: ElfSymbol[]): Generator<[ElfSymbol, Record<string, unknown>]> {
  const names = elf.sections[elf.sections.find(({ type }) => type === SECTION.symbols)!.link]!.data;
  let room = MAX_TABLE_BYTES;
  for (const symbol of symbols) {
    if (!symbol.name.startsWith("{") || !/^\.defmt(?:\.|$)/.test(symbol.section?.name ?? "")) continue;
    const name = names.toString("utf8", symbol.nameOffset, names.indexOf(0, symbol.nameOffset));
    const fields = (room -= name.length) < 0 ? undefined : attempt(() => JSON.parse(name) as Record<string, unknown>);
    if (!fields) throw new BadElf("is damaged: one of its defmt strings cannot be read. Copy it again from the build");
    yield [symbol, fields];
  }
}

function findDefmt(elf: Elf, symbols: ElfSymbol[], refuse: Refuse): DefmtTable | undefined {
  if (!elf.sections.some(({ name }) => /^\.defmt(?:\.|$)/.test(name)) || symbols.length === 0) return undefined;
  const setting = (key: string): string | undefined =>
    symbols.map(({ name }) => name.split(`_defmt_${key}_ = `)[1]?.replace('"', "")).find(Boolean);
  const [version = "4", encoding = "rzcobs"] = [setting("version"), setting("encoding")];
  if (!DEFMT_VERSIONS.includes(version)) return refuse(`it uses defmt's wire format ${version}, and 3 and 4 are read`);
  if (encoding !== "rzcobs") return refuse(`it uses defmt's ${encoding} encoding. Build it with encoding-rzcobs`);
  const table: DefmtTable = { strings: [], flags: [] };
  const flags: [order: number, DefmtTable["flags"][number]][] = [];
  for (const [{ value, section }, fields] of defmtSymbols(elf, symbols)) {
    const text = (key: string): string => (typeof fields[key] === "string" ? fields[key] : "");
    const [, tag] = text("tag").split(/^defmt_/);
    if (tag === "timestamp") table.timestamp = text("data");
    else if (tag === "bitflags_value") {
      const [type, order, name = ""] = text("data").split("::");
      const bytes = section!.data.subarray(value - section!.address).subarray(0, FLAGS_BYTES);
      const key = [type, text("package"), text("disambiguator"), text("crate_name")].filter(Boolean).join("@");
      flags.push([
        Number(order),
        [key, name, String(bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n))],
      ]);
    } else if (tag) table.strings.push([value, tag, text("data"), text("crate_name") || text("package")]);
  }
  return { ...table, flags: flags.sort((a, b) => a[0] - b[0]).map(([, flag]) => flag) };
}

function findZephyr(elf: Elf, symbols: ElfSymbol[], refuse: Refuse): ZephyrTable | undefined {
  const has = (pattern: RegExp): boolean => symbols.some(({ name }) => pattern.test(name));
  const sources = symbols.filter(({ name, size, section }) => /^_?log_const_/.test(name) && size > 0 && section);
  // Kconfig's options are symbols too, and tell a firmware that logs text.
  if (!has(/^CONFIG_LOG_\w*DICTIONARY/) && (sources.length === 0 || has(/^CONFIG_LOG_MODE_/))) return undefined;
  const isRodata = ({ name }: Section): boolean => name.includes("rodata");
  const hasRodata = elf.sections.some(isRodata);
  const memory = memoryOf(
    elf.sections.filter(
      (it) => it.name === "log_strings" || (it.isLoaded && (!it.isCode || isRodata(it) || !hasRodata)),
    ),
    refuse,
  );
  if (!memory) return undefined;
  const first = sources.reduce((lowest, { value }) => Math.min(lowest, value), Infinity);
  const loggers = sources.map(({ name, value, size, section }): [number, string] => {
    const start = value - section!.address;
    const pointer = Buffer.from(section!.data.subarray(start, start + elf.wordBytes));
    const address = parseInt((elf.isLittleEndian ? pointer.reverse() : pointer).toString("hex"), 16);
    return [Math.floor((value - first) / size), stringAt(memory, address) || name.replace(/^_?log_const_/, "")];
  });
  const time_bytes = has(/^CONFIG_LOG_TIMESTAMP_64BIT$/) ? 8 : 4;
  return { memory, loggers, pointer_bytes: elf.wordBytes, time_bytes, is_little_endian: elf.isLittleEndian };
}

function findPigweed(elf: Elf): PigweedTable | undefined {
  const sections = elf.sections.filter(({ name }) => /^\.pw_tokenizer\.entries(?:[._]|$)/.test(name));
  const entries = sections.flatMap(({ data }) => readTokenEntries(data));
  return entries.length > 0 ? { entries } : undefined;
}

function findEsp(elf: Elf, symbols: ElfSymbol[], fileName: string, refuse: Refuse): Tables | undefined {
  const has = (wanted: string): boolean => symbols.some(({ name }) => name === wanted);
  const noload = elf.sections.find(({ name, isLoaded, data }) => name === ".noload" && !isLoaded && data.length > 0);
  // A firmware that logs text has that section too.
  if (!has("esp_log_format_binary") && (!noload || has("esp_log_timestamp"))) return undefined;
  const memory = memoryOf(
    elf.sections.filter((it) => it === noload || (it.isLoaded && !it.isCode)),
    refuse,
  );
  const isBootloader = !has("esp_app_desc") && (has("esp_bootloader_desc") || fileName.endsWith("bootloader.elf"));
  return memory && { [isBootloader ? "esp-idf-bootloader" : "esp-idf"]: { memory } };
}

export function findTables(
  elf: Elf,
  symbols: ElfSymbol[],
  name: string,
  warn?: (message: string) => void,
): Tables | undefined {
  const refuse: Refuse = (reason) => void warn?.(`${name} gives no table for its log, since ${reason}.`);
  const found = Object.entries({
    defmt: findDefmt(elf, symbols, refuse),
    "zephyr-dictionary": findZephyr(elf, symbols, refuse),
    pigweed: findPigweed(elf),
    ...findEsp(elf, symbols, name, refuse),
  }).filter(([, table]) => table);
  return found.length > 0 ? Object.fromEntries(found) : undefined;
}
