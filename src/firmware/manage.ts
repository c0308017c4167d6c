/** Adds firmwares to a store and lists them, for the CLI and the API. Load it with `import()`. */
import { createHash, randomUUID } from "node:crypto";
import { chown, readFile, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { gzipSync } from "node:zlib";
import * as z from "zod";
import { errorCode, errorMessage, LogferryError } from "../platform/errors.js";
import { systemFlash, withFile } from "../platform/file-system.js";
import { extractFirmware, type ExtractOptions } from "./extract.js";
import type { Build, Firmware, Firmwares } from "./firmware.js";
import { readTableFile, storedTables } from "./formats/table-files.js";
import { fileNameOf, firmwareStore, unpackFirmware } from "./store.js";
import { hex } from "./wire.js";

export interface FirmwareSummary {
  /** In the store's firmware/. */
  file: string;
  sha256: string;
  build_id?: string;
  name?: string;
  added?: string;
  source?: string;
  messages?: number;
  functions?: number;
  /** The rows of its table of lines, if it has one. */
  lines?: number;
  /** The kinds of table that it has for others' formats. */
  tables?: string[];
  error?: string;
}

type AddOptions = ExtractOptions & { source?: string };

const LARGE_ELF_BYTES = 8_000_000;

const hexOf = (digits: string): z.ZodString => z.string().regex(new RegExp(`^[0-9a-f]{${digits}}$`));

function storedForm(): z.ZodType<Firmware> {
  const site = z.tuple([z.int().min(0).max(5), z.uint32(), z.string(), z.string()]);
  const page = z.object({ spans: z.array(z.tuple([z.number(), z.number()])), packed: z.string() });
  return z.object({
    format: z.literal(1),
    name: z.string(),
    sha256: hexOf("64"),
    added: z.string(),
    first_added: z.iso.datetime().optional(),
    gnu_build_id: hexOf("2,128").optional(),
    source: z.string().optional(),
    banners: z.array(z.string()),
    machine: z.int().optional(),
    is_thumb: z.boolean(),
    is_relocatable: z.boolean(),
    functions: z.array(z.tuple([z.number(), z.number(), z.string()])),
    lines: z.object({ rows: z.int(), pages: z.array(page) }).optional(),
    dictionary: z.object({ build_id: hexOf("16"), address: z.number(), sites: z.record(z.string(), site) }).optional(),
    tables: storedTables().optional(),
  });
}

/** A table that comes without its ELF is a firmware with no functions. */
function readLoneTable(bytes: Buffer, name: string): Firmware | undefined {
  const tables = readTableFile(bytes, name);
  if (!tables) return undefined;
  const identity = { name, sha256: createHash("sha256").update(bytes).digest("hex"), added: new Date().toISOString() };
  return { format: 1, ...identity, banners: [], is_thumb: false, is_relocatable: false, functions: [], tables };
}

function* readInSteps(bytes: Buffer, options: AddOptions): Generator<void, Firmware> {
  const source = options.source === undefined ? {} : { source: options.source };
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b)
    return { ...(readLoneTable(bytes, options.name) ?? (yield* extractFirmware(bytes, options))), ...source };
  try {
    return { ...storedForm().parse(unpackFirmware(bytes)), ...source };
  } catch (error) {
    const message = `${options.name} is gzipped, but is no firmware file of this logferry. Give the ELF, unpacked.`;
    throw new LogferryError("FIRMWARE_INVALID", message, { cause: error });
  }
}

/** Takes an ELF file, a format's own table, or a file from a store's firmware/. */
export function readFirmware(bytes: Buffer, options: AddOptions): Firmware {
  const steps = readInSteps(bytes, options);
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value;
}

/** For the agent, whose sources must be read meanwhile. */
export async function readFirmwareInTurns(bytes: Buffer, options: AddOptions): Promise<Firmware> {
  const steps = readInSteps(bytes, options);
  let step = steps.next();
  while (!step.done) step = await nextTurn().then(() => steps.next());
  return step.value;
}

/** For commands, as it may change how the whole process collects garbage. */
export async function readFirmwareFile(path: string, options: Omit<AddOptions, "name"> = {}): Promise<Firmware> {
  const bytes = await readFile(path).catch((error: unknown) => {
    const cause = errorCode(error) === "ENOENT" ? "there is no such file" : errorMessage(error);
    throw new LogferryError("FIRMWARE_UNREADABLE", `cannot read ${path}: ${cause}. Name the firmware's ELF file.`);
  });
  // Left alone, the heap grows to twice what the reading needs.
  if (bytes.length > LARGE_ELF_BYTES) setFlagsFromString("--semi-space-growth-factor=1 --heap-growing-percent=20");
  return readFirmware(bytes, { ...options, name: basename(path) });
}

export function packFirmware(firmware: Firmware): Buffer {
  return gzipSync(JSON.stringify(firmware));
}

function summarise(firmware: Firmware): FirmwareSummary {
  const { name, sha256, added, source, dictionary, functions, tables } = firmware;
  const build_id = dictionary?.build_id ?? firmware.gnu_build_id;
  const strings = tables?.defmt?.strings ?? tables?.pigweed?.entries ?? [];
  const messages = Object.keys(dictionary?.sites ?? {}).length + strings.length;
  const counts = { messages, functions: functions.length, lines: firmware.lines?.rows };
  return {
    name,
    build_id,
    sha256,
    ...counts,
    tables: tables && Object.keys(tables),
    source,
    added,
    file: fileNameOf(firmware),
  };
}

/** What root adds must stay readable by the agent, which runs as the store's owner. */
async function handToOwner(path: string, storeDir: string): Promise<void> {
  const { uid, gid } = await stat(storeDir);
  if (process.getuid!() === 0 && (uid !== 0 || gid !== 0)) await chown(path, uid, gid);
}

/** After a power cut the file is whole or absent. */
export async function saveFirmware(storeDir: string, firmware: Firmware): Promise<FirmwareSummary> {
  const store = firmwareStore(storeDir);
  const { folder } = store;
  const earlier = store
    .entries()
    .find(({ file }) => file === fileNameOf(firmware))
    ?.load();
  const first_added = firmware.first_added ?? earlier?.first_added ?? earlier?.added;
  const unfinished = join(folder, `${randomUUID()}~`);
  await systemFlash.makeFolder(folder);
  await handToOwner(folder, storeDir);
  try {
    await withFile(systemFlash.open(unfinished, "create"), async (file) => {
      await file.write(0, packFirmware(first_added === firmware.added ? firmware : { ...firmware, first_added }));
      await handToOwner(unfinished, storeDir);
      await file.sync();
    });
    await systemFlash.rename(unfinished, join(folder, fileNameOf(firmware)));
  } finally {
    await systemFlash.remove(unfinished);
  }
  for (const path of [folder, storeDir]) await systemFlash.syncFolder(path);
  return summarise(firmware);
}

/** Oldest first. */
export function listFirmware(storeDir: string): FirmwareSummary[] {
  const summaries = firmwareStore(storeDir)
    .entries()
    .map((entry): FirmwareSummary => {
      const firmware = entry.load();
      if (firmware) return summarise(firmware);
      const error = "the file is damaged or cannot be read: add its ELF again";
      return { build_id: entry.shimBuildId ?? entry.gnuBuildId, sha256: entry.sha256, file: entry.file, error };
    });
  return summaries.sort((a, b) => (a.added ?? "").localeCompare(b.added ?? ""));
}

/** The firmwares that the user has named, of which one is expected to match. The last counts as the newest. */
export function onlyFirmware(...firmwares: Firmware[]): Firmwares {
  const { name, dictionary } = firmwares.findLast((it) => it.dictionary) ?? firmwares[0]!;
  const entries = firmwares.map((firmware) => ({
    sha256: firmware.sha256,
    shimBuildId: firmware.dictionary?.build_id,
    gnuBuildId: firmware.gnu_build_id,
    load: () => ({ ...firmware, source: undefined }),
  }));
  let other: Build | undefined;
  let hasMatched = false;
  return {
    entries: () => entries,
    noteRecord(build, isReadable) {
      hasMatched ||= isReadable;
      if (!isReadable) other = build;
    },
    reportMismatch() {
      if (hasMatched || !other) return;
      const sender = other.id ? `build ${other.id}` : `a build with the tag ${hex(other.tag, 4)}`;
      const given = dictionary ? `is build ${dictionary.build_id}` : "has no logferry strings";
      const message = `${name} does not match the capture: it ${given}, and the frames are from ${sender}. Give the ELF that the board runs.`;
      throw new LogferryError("FIRMWARE_MISMATCH", message);
    },
  };
}
