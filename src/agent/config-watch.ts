/** Notices that the config file has changed, however an editor or a deployment tool replaces it. */
import { readFileSync, realpathSync, watch, type FSWatcher } from "node:fs";
import { dirname, resolve } from "node:path";
import type { CancelTimer, Clock } from "../platform/clock.js";

/** An editor saves in several steps. */
const SETTLE_MS = 300;

export function watchConfig(file: string, loaded: Buffer, clock: Clock, changed: () => void): CancelTimer {
  let known = loaded;
  let seen = loaded;
  let cancelLook: CancelTimer | undefined;
  const watchers = new Map<string, FSWatcher>();
  // The folder can be a busy one, so an event never puts off a look that is already due.
  const lookSoon = (): void => void (cancelLook ??= clock.after(SETTLE_MS, look));
  const watchFolder = (folder: string): void => {
    if (!watchers.has(folder)) watchers.set(folder, watch(folder, lookSoon).on("error", lookSoon));
  };
  function look(): void {
    cancelLook = undefined;
    try {
      watchFolder(dirname(realpathSync(file)));
      const bytes = readFileSync(file);
      const hasSettled = bytes.equals(seen);
      seen = bytes;
      if (!hasSettled) return lookSoon();
      if (bytes.equals(known)) return;
      known = bytes;
    } catch {
      // It is away for the moment. Its return is another event.
      return;
    }
    changed();
  }
  watchFolder(dirname(resolve(file)));
  look();
  return () => {
    cancelLook?.();
    for (const watcher of watchers.values()) watcher.close();
  };
}
