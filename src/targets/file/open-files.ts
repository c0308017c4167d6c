/** A bounded number of files kept open for appending. A file that was deleted or moved away is opened anew. */
import type { Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import { openToAppend, statIfThere, syncPath, writeAll } from "./disk.js";

const MAX_UNSYNCED_PATHS = 1000;

export class OpenFiles {
  /** Least recently used first. */
  readonly #open = new Map<string, { handle: FileHandle; stats: Stats }>();
  readonly #unsynced = new Set<string>();

  constructor(
    private readonly limit: number,
    private readonly createFolders: boolean,
  ) {}

  /** Appends all the bytes or none, so that a full disk leaves no half line. */
  async append(path: string, bytes: Uint8Array): Promise<void> {
    const before = await statIfThere(path);
    const handle = await this.#handleOf(path, before);
    try {
      await writeAll(handle, bytes);
    } catch (error) {
      await handle.truncate(before?.size ?? 0).catch(() => {});
      await this.close(path);
      throw error;
    }
    await this.changed(path, !before);
  }

  /** Notes what the next `sync` has to cover. */
  async changed(path: string, isNewName: boolean): Promise<void> {
    this.#unsynced.add(path);
    if (isNewName) this.#unsynced.add(dirname(path));
    if (this.#unsynced.size > MAX_UNSYNCED_PATHS) await this.sync();
  }

  async sync(): Promise<void> {
    for (const path of [...this.#unsynced]) {
      this.#unsynced.delete(path);
      await syncPath(path);
    }
  }

  async close(path: string): Promise<void> {
    const file = this.#open.get(path);
    this.#open.delete(path);
    await file?.handle.close().catch(() => {});
  }

  async closeAll(): Promise<void> {
    for (const path of [...this.#open.keys()]) await this.close(path);
  }

  async #handleOf(path: string, now: Stats | undefined): Promise<FileHandle> {
    let file = this.#open.get(path);
    if (!file || file.stats.ino !== now?.ino || file.stats.dev !== now.dev) {
      await this.close(path);
      if (this.#open.size >= this.limit) await this.close(this.#open.keys().next().value!);
      const handle = await openToAppend(path, this.createFolders);
      file = { handle, stats: await handle.stat() };
    }
    this.#open.delete(path);
    this.#open.set(path, file);
    return file.handle;
  }
}
