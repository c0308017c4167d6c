/** Sleeps until something happens to some paths, so that waiting for a file or a port costs nothing. */
import { statSync, watch, type FSWatcher } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { compileWildcard } from "../record/wildcard.js";
import type { Clock } from "./clock.js";
import { Wakeup } from "./wakeup.js";

/** For when the kernel has no watches left. */
const UNWATCHED_MS = 500;
const MAX_WRITTEN_PATHS = 4096;

function folderIdentity(path: string): string | undefined {
  try {
    const stats = statSync(path);
    // A folder that is made again often gets its old inode.
    return stats.isDirectory() ? `${stats.dev}:${stats.ino}:${stats.birthtimeMs}` : undefined;
  } catch {
    return undefined;
  }
}

export interface Changes {
  written: Set<string>;
  /** False if more may have happened than those writes, such as a rename. */
  isAll: boolean;
}

export class PathWatch {
  readonly #watchers = new Map<string, FSWatcher>();
  readonly #wakeup = new Wakeup();
  #hasChanged = false;
  #changes: Changes = { written: new Set(), isAll: false };

  constructor(private readonly clock: Clock) {}

  /**
   * Resolves with true if one of the paths may have changed since the last call, and with false at the limit.
   * A path's last part may hold wildcards, and its folders need not exist yet.
   */
  async changed(paths: readonly string[], signal: AbortSignal, limitMs?: number): Promise<boolean> {
    const isWatched = this.#watchOnly(paths);
    if (!isWatched) this.#changes.isAll = false;
    const timeoutMs = isWatched ? limitMs : Math.min(limitMs ?? Infinity, UNWATCHED_MS);
    if (!this.#hasChanged) await this.#wakeup.wait({ signal, clock: this.clock, timeoutMs });
    const hasChanged = this.#hasChanged;
    this.#hasChanged = false;
    return hasChanged;
  }

  /** What has happened since the last call. */
  takeChanges(): Changes {
    const changes = this.#changes;
    this.#changes = { written: new Set(), isAll: true };
    return changes;
  }

  /** The writes that `takeChanges` would give, with those that the kernel has yet to hand over. */
  async peekWrites(): Promise<ReadonlySet<string>> {
    // Only between two of them is the event loop sure to have polled.
    await setImmediate();
    await setImmediate();
    return this.#changes.written;
  }

  close(): void {
    this.#watchOnly([]);
  }

  #watchOnly(paths: readonly string[]): boolean {
    const unwanted = new Map(this.#watchers);
    let isWatched = true;
    for (let path of paths) {
      let identity;
      while (!(identity = folderIdentity(dirname(path))) && path !== "/") path = dirname(path);
      const key = `${identity} ${path}`;
      unwanted.delete(key);
      try {
        if (!this.#watchers.has(key)) this.#watchers.set(key, this.#start(path));
      } catch {
        isWatched = false;
      }
    }
    for (const [key, watcher] of unwanted) {
      watcher.close();
      this.#watchers.delete(key);
    }
    return isWatched;
  }

  #start(path: string): FSWatcher {
    const matches = compileWildcard(basename(path).replace(/\[.*\]/, "*"));
    const wake = (written?: string): void => {
      if (written && this.#changes.written.size < MAX_WRITTEN_PATHS) this.#changes.written.add(written);
      else this.#changes.isAll = false;
      this.#hasChanged = true;
      this.#wakeup.wake();
    };
    const watcher = watch(dirname(path), (event, name) => {
      // The folder's own name stands for its removal.
      if (!name || matches(name) || name === basename(dirname(path)))
        wake(name && event === "change" ? join(dirname(path), name) : undefined);
    });
    // What happened before the watch began was not seen.
    wake();
    return watcher.on("error", () => wake());
  }
}
