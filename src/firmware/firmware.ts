/** What is kept of an ELF file, and how decoders ask for it. */
import type { Tables } from "./formats/tables.js";
import type { LineTable } from "./line-table.js";

/** As an ELF's header numbers them. */
export const MACHINE = { arm: 40, xtensa: 94 };

/** One logging call. `kinds` has four bits for each argument, the first lowest. */
export type Site = [levelRank: number, kinds: number, logger: string, template: string];

export type FunctionSymbol = [address: number, size: number, name: string];

/** The first release reads this too, and drops `machine`, `lines` and `tables`. */
export interface Firmware {
  format: 1;
  /** Of the ELF file. */
  name: string;
  sha256: string;
  added: string;
  /** Present if it was added again, as after a rollback. */
  first_added?: string;
  gnu_build_id?: string;
  /** The source whose crashes it names when they do not say which firmware they come from. */
  source?: string;
  /** Zephyr's boot banners, which tell some firmwares apart. */
  banners: string[];
  machine?: number;
  is_thumb: boolean;
  /** Its addresses change from run to run. */
  is_relocatable: boolean;
  /** By address. */
  functions: FunctionSymbol[];
  /** Present when it was built with -g. */
  lines?: LineTable;
  /** Present when it logs through the shim. */
  dictionary?: { build_id: string; address: number; sites: Record<string, Site> };
  /** Present when it logs in another's binary format. */
  tables?: Tables;
}

/** What is known of a firmware without reading it. */
export interface FirmwareEntry {
  sha256: string;
  shimBuildId?: string;
  gnuBuildId?: string;
  /** Undefined when its file is damaged or gone. */
  load(): Firmware | undefined;
}

export interface Firmwares {
  /** Looks afresh each time. */
  entries(): FirmwareEntry[];
  /** Changes when a firmware is added or removed. Absent if none ever is. */
  revision?(): string | undefined;
  /** Hears of every record that a shim sent, and whether it could be read. */
  noteRecord?(build: Build, isReadable: boolean): void;
  /** Throws if there were such records and none could be read. */
  reportMismatch?(): void;
}

export const NO_FIRMWARES: Firmwares = { entries: () => [] };

/** The sender of a frame. Every frame has the tag; the id is known from the first status on. */
export interface Build {
  tag: number;
  id?: string;
}
