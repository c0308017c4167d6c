import { join, resolve } from "node:path";
import { crc32 } from "../platform/crc32.js";

/** Where a store keeps things on flash. */
export function storeFolders(dir: string): { segments: string; state: string; manifest: string; database: string } {
  const state = join(dir, "state");
  return { segments: join(dir, "journal"), state, manifest: join(state, "manifest"), database: join(state, "level") };
}

/** A store's own folder in the run directory. Stores that share a run directory never see each other's stage. */
export function runFolder(store: { dir: string; run_dir: string }): string {
  return join(
    store.run_dir,
    `store-${crc32(Buffer.from(resolve(store.dir)))
      .toString(16)
      .padStart(8, "0")}`,
  );
}
