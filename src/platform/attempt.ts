import { realpathSync } from "node:fs";

/** For files and processes that come and go, and are not all ours: a failure gives undefined. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Where a path leads, or the path itself if it leads nowhere. */
export function realPath(path: string): string {
  return attempt(() => realpathSync.native(path)) ?? path;
}
