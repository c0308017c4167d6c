import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import type { StoreOptions } from "../config/store-options.js";

const RAM_FILE_SYSTEMS = [0x01021994 /* tmpfs */, 0x858458f6 /* ramfs */];

/** A folder that does not exist yet will be on the file system of its nearest parent. */
function isInRam(folder: string): boolean {
  return existsSync(folder) ? RAM_FILE_SYSTEMS.includes(statfsSync(folder).type >>> 0) : isInRam(dirname(folder));
}

/** Both mistakes leave the agent working, and so would go unnoticed. */
export function findFolderWarnings({ dir, run_dir }: StoreOptions): string[] {
  return [
    !isInRam(run_dir) &&
      `store.run_dir (${run_dir}) is not in RAM, so every line is written to flash twice. Use a folder on a tmpfs.`,
    isInRam(dir) && `store.dir (${dir}) is in RAM, so the journal is lost at each boot. Use a folder on flash.`,
  ].filter((warning) => warning !== false);
}
