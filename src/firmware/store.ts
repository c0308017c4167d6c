/**
 * The firmwares in a store: a gzipped JSON file for each, in firmware/. A file's name holds all that it is looked up by,
 * so the folder is its own index. A damaged file counts as absent.
 */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { attempt } from "../platform/attempt.js";
import type { Firmware, FirmwareEntry, Firmwares } from "./firmware.js";

const FILE_NAME = /^([0-9a-f]{64})_([0-9a-f]{16})?_([0-9a-f]{2,128})?\.json\.gz$/;
const MAX_JSON_BYTES = 64 * 1024 * 1024;
const COARSEST_TIME_MS = 2000;

interface StoredEntry extends FirmwareEntry {
  file: string;
  path: string;
}

export function fileNameOf({ sha256, dictionary, gnu_build_id }: Firmware): string {
  return `${sha256}_${dictionary?.build_id ?? ""}_${gnu_build_id ?? ""}.json.gz`;
}

export function unpackFirmware(bytes: Buffer): unknown {
  return JSON.parse(gunzipSync(bytes, { maxOutputLength: MAX_JSON_BYTES }).toString());
}

class FirmwareStore implements Firmwares {
  readonly folder: string;
  // Symbols are large and seldom needed, so the collector may take them.
  readonly #cache = new Map<string, { version: string; firmware: WeakRef<Firmware> }>();
  #settled: { time: number; revision: string } | undefined;

  constructor(readonly storeDir: string) {
    this.folder = join(storeDir, "firmware");
  }

  entries(): StoredEntry[] {
    return this.#fileNames().flatMap((file) => {
      const [, sha256, shimBuildId, gnuBuildId] = FILE_NAME.exec(file) ?? [];
      const path = join(this.folder, file);
      return sha256 ? [{ file, path, sha256, shimBuildId, gnuBuildId, load: () => this.#load(path) }] : [];
    });
  }

  /** The folder's time is too coarse to tell two changes in quick succession apart, so while it is new the names count. */
  revision(): string {
    const time = attempt(() => statSync(this.folder, { throwIfNoEntry: false })?.mtimeMs) ?? 0;
    if (this.#settled?.time === time) return this.#settled.revision;
    const isSettled = Math.abs(Date.now() - time) > COARSEST_TIME_MS;
    const revision = [this.folder, time, ...this.#fileNames()].join("/");
    this.#settled = isSettled ? { time, revision } : undefined;
    return revision;
  }

  #fileNames(): string[] {
    try {
      return readdirSync(this.folder);
    } catch {
      return [];
    }
  }

  #load(path: string): Firmware | undefined {
    try {
      const { ino, mtimeMs } = statSync(path);
      const version = `${ino}/${mtimeMs}`;
      const cached = this.#cache.get(path);
      const kept = cached?.version === version ? cached.firmware.deref() : undefined;
      const firmware = kept ?? (unpackFirmware(readFileSync(path)) as Firmware);
      if (firmware.format !== 1) return undefined;
      if (!kept) this.#cache.set(path, { version, firmware: new WeakRef(firmware) });
      return firmware;
    } catch {
      return undefined;
    }
  }
}

const stores = new Map<string, FirmwareStore>();

/** Does no I/O. All who ask for one store share its cache. */
export function firmwareStore(storeDir: string): FirmwareStore {
  if (!stores.has(storeDir)) stores.set(storeDir, new FirmwareStore(storeDir));
  return stores.get(storeDir)!;
}
