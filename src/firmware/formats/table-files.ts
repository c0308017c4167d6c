/** The tables that come as files of their own: Zephyr's log_dictionary.json, and Pigweed's token databases. */
import * as z from "zod";
import { attempt } from "../../platform/attempt.js";
import { errorMessage, LogferryError } from "../../platform/errors.js";
import type { Memory, PigweedTable, Tables, ZephyrTable } from "./tables.js";

type Entries = PigweedTable["entries"];

const ENTRY_MAGIC = Buffer.from("ee8da9ba", "hex");
const HEADER_BYTES = 16;
const BINARY_DATABASE = "TOKENS\0\0";
const NEVER_REMOVED = 0xffffffff;
const CSV_START = /^\s*[0-9a-f]{1,8} *,[\d -]*,/i;
const CSV_FIELD = '("[^"]*(?:""[^"]*)*"|[^",\\r\\n]*)';
const CSV_ROW = `([0-9a-fA-F]{1,8}) *,([\\d -]*),${CSV_FIELD}(?:,${CSV_FIELD})?(?:[\\r\\n]\\s*|$)`;
const NEWEST_ZEPHYR_VERSION = 3;

/** The section `.pw_tokenizer.entries`. The linker may pad between them. */
export function readTokenEntries(data: Buffer): Entries {
  const entries: Entries = [];
  for (let at = 0; (at = data.indexOf(ENTRY_MAGIC, at)) !== -1 && at + HEADER_BYTES <= data.length;) {
    const textStart = at + HEADER_BYTES + data.readUInt32LE(at + 8);
    const end = textStart + data.readUInt32LE(at + 12);
    if (end > data.length) break;
    const domain = data.toString("utf8", at + HEADER_BYTES, textStart - 1).replace(/\s/g, "");
    entries.push([data.readUInt32LE(at + 4), domain, data.toString("utf8", textStart, end - 1), ""]);
    at = end;
  }
  return entries;
}

function readBinaryDatabase(bytes: Buffer): Entries {
  const count = bytes.readUInt32LE(BINARY_DATABASE.length);
  const texts = bytes.toString("utf8", HEADER_BYTES + count * 8).split("\0");
  if (texts.length <= count) throw new Error("it is cut short");
  return texts.slice(0, count).map((text, index) => {
    const at = HEADER_BYTES + index * 8;
    const date = bytes.readUInt32LE(at + 4);
    const removed = date === NEVER_REMOVED ? "" : `${date >>> 16}-${(date >> 8) & 255}-${date & 255}`;
    return [bytes.readUInt32LE(at), "", text, removed];
  });
}

/** Older databases have no column for the domain. */
function readCsvDatabase(text: string): Entries {
  const unquoted = (field: string): string =>
    field.startsWith('"') ? field.slice(1, -1).replaceAll('""', '"') : field;
  const entries: Entries = [];
  for (const row = new RegExp(CSV_ROW, "y"); row.lastIndex < text.length;) {
    const [, token, removed = "", third = "", fourth] = row.exec(text) ?? [];
    if (token === undefined) throw new Error(`row ${entries.length + 1} is not a token, a date and a string`);
    const domain = fourth === undefined ? "" : unquoted(third).replace(/\s/g, "");
    entries.push([parseInt(token, 16), domain, unquoted(fourth ?? third), removed.trim()]);
  }
  return entries;
}

function readZephyrDatabase(text: string): ZephyrTable {
  const { data, error } = z
    .object({
      version: z.int().min(1).max(NEWEST_ZEPHYR_VERSION),
      target: z.object({ bits: z.literal([32, 64]), little_endianness: z.boolean() }),
      kconfigs: z.record(z.string(), z.unknown()).default({}),
      log_subsys: z.object({ log_instances: z.record(z.string().regex(/^\d{1,9}$/), z.object({ name: z.string() })) }),
      string_mappings: z.record(z.string().regex(/^\d{1,20}$/), z.string()).default({}),
      sections: z.record(z.string(), z.object({ start: z.number(), data_b64: z.string() })).default({}),
    })
    .safeParse(attempt((): unknown => JSON.parse(text)));
  if (!data) {
    const key = error.issues[0]!.path.slice(0, 2).join(".");
    throw new Error(key ? `its "${key}" is missing or not as in versions 1 to 3` : "it is not whole JSON");
  }
  // Zephyr's generator reads a string's bytes as Latin-1.
  const asBytes = (it: string): string => (/[^\0-\xff]/.test(it) ? Buffer.from(it).toString("latin1") : it);
  const memory: Memory = [];
  for (const { start, data_b64 } of Object.values(data.sections))
    memory.push([start, Buffer.from(data_b64, "base64").toString("latin1")]);
  for (const [address, it] of Object.entries(data.string_mappings)) memory.push([Number(address), `${asBytes(it)}\0`]);
  return {
    memory: withoutInner(memory),
    loggers: Object.entries(data.log_subsys.log_instances).map(([id, { name }]) => [Number(id), name]),
    version: data.version,
    pointer_bytes: data.target.bits === 64 ? 8 : 4,
    time_bytes: Object.hasOwn(data.kconfigs, "CONFIG_LOG_TIMESTAMP_64BIT") ? 8 : 4,
    is_little_endian: data.target.little_endianness,
  };
}

/** Sorted, and without the pieces that lie inside another, which would hide the rest of it. */
function withoutInner(memory: Memory): Memory {
  let end = -1;
  return memory
    .sort((a, b) => a[0] - b[0])
    .filter(([start, { length }]) => end < (end = Math.max(end, start + length)));
}

/** Undefined for a file that is none of these. */
export function readTableFile(bytes: Buffer, name: string): Tables | undefined {
  const start = bytes.toString("utf8", 0, 64).replace(/^\uFEFF/, "");
  const isJson = /^\s*\{/.test(start);
  try {
    if (isJson) return { "zephyr-dictionary": readZephyrDatabase(bytes.toString().trim()) };
    if (CSV_START.test(start)) return { pigweed: { entries: readCsvDatabase(bytes.toString().trimStart()) } };
    return start.startsWith(BINARY_DATABASE) ? { pigweed: { entries: readBinaryDatabase(bytes) } } : undefined;
  } catch (error) {
    const kind = isJson ? "Zephyr's log_dictionary.json" : "a Pigweed token database";
    const message = `${name} cannot be read as ${kind}: ${errorMessage(error)}. Copy it again from the build, or give the ELF.`;
    throw new LogferryError("FIRMWARE_INVALID", message, { cause: error });
  }
}

/** Checks the tables in a firmware file that was uploaded or pulled. */
export function storedTables(): z.ZodType<Tables> {
  const [number, text] = [z.number(), z.string()];
  const memory = z.array(z.tuple([number, text]));
  const size = z.literal([4, 8]);
  return z
    .object({
      defmt: z.object({
        strings: z.array(z.tuple([number, text, text, text])),
        timestamp: text.optional(),
        flags: z.array(z.tuple([text, text, text.regex(/^\d{1,39}$/)])),
      }),
      "zephyr-dictionary": z.object({
        memory,
        loggers: z.array(z.tuple([number, text])),
        version: number.optional(),
        pointer_bytes: size,
        time_bytes: size,
        is_little_endian: z.boolean(),
      }),
      pigweed: z.object({ entries: z.array(z.tuple([number, text, text, text])) }),
      "esp-idf": z.object({ memory }),
      "esp-idf-bootloader": z.object({ memory }),
    })
    .partial();
}
