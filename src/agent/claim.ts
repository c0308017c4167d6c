/** Makes sure that one agent alone works on a store. */
import { existsSync, mkdirSync } from "node:fs";
import type { StoreOptions } from "../config/store-options.js";
import { runFolder } from "../journal/folders.js";
import { errorMessage, LogferryError, UsageError } from "../platform/errors.js";
import { FOLDER_MODE } from "../platform/file-system.js";
import { lockFolder } from "../platform/lock.js";

export class StoreClaim {
  readonly #unlocks = new Map<string, () => void>();

  constructor(private readonly store: StoreOptions) {}

  /** Locks the folders that exist, creating nothing. */
  async lockExisting(): Promise<void> {
    for (const folder of [this.store.dir, runFolder(this.store)]) {
      if (this.#unlocks.has(folder) || !existsSync(folder)) continue;
      // A folder that cannot even be opened is for the preflight, or the journal, to explain.
      const unlock = await lockFolder(folder).catch((error) =>
        error instanceof LogferryError ? Promise.reject(error) : () => {},
      );
      if (!unlock)
        throw new LogferryError(
          "STORE_LOCKED",
          `${this.store.dir} is in use by another logferry. Stop that one, or give this one its own store.dir. One agent can read many ports: \`logferry init\` writes the config.`,
        );
      this.#unlocks.set(folder, unlock);
    }
  }

  async createAndLock(): Promise<void> {
    try {
      // The run directory itself stays open to all, since applications find their sockets there.
      mkdirSync(this.store.run_dir, { recursive: true });
      mkdirSync(runFolder(this.store), { recursive: true, mode: FOLDER_MODE });
    } catch (error) {
      throw new UsageError(
        "RUN_DIR_UNWRITABLE",
        `cannot write ${this.store.run_dir}: ${errorMessage(error)}. Point store.run_dir at a writable folder in RAM.`,
      );
    }
    try {
      mkdirSync(this.store.dir, { recursive: true, mode: FOLDER_MODE });
    } catch {
      // Full or read-only flash must not stop capture. The journal reports it, and keeps trying.
    }
    await this.lockExisting();
  }

  release(): void {
    for (const unlock of this.#unlocks.values()) unlock();
    this.#unlocks.clear();
  }
}
