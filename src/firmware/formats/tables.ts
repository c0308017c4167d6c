/** What is kept of a firmware to read others' formats. Stored files depend on these shapes. */

/** Pieces of an image, by address, with a character for each byte. */
export type Memory = [address: number, bytes: string][];

export interface DefmtTable {
  /** A tag is defmt's own, without `defmt_`. */
  strings: [index: number, tag: string, text: string, crate: string][];
  timestamp?: string;
  /** In the order of their definition. `type` is spelled as in the display hint. */
  flags: [type: string, name: string, decimal: string][];
}

export interface ZephyrTable {
  memory: Memory;
  loggers: [id: number, name: string][];
  /** Of the database. An ELF does not say. */
  version?: number;
  pointer_bytes: 4 | 8;
  time_bytes: 4 | 8;
  is_little_endian: boolean;
}

export interface PigweedTable {
  /** `removed` is a date, or empty for a string that is still in use. */
  entries: [token: number, domain: string, text: string, removed: string][];
}

export interface EspTable {
  memory: Memory;
}

export interface Tables {
  defmt?: DefmtTable;
  "zephyr-dictionary"?: ZephyrTable;
  pigweed?: PigweedTable;
  "esp-idf"?: EspTable;
  "esp-idf-bootloader"?: EspTable;
}

export type TableKind = keyof Tables;
