import { join, resolve } from "node:path";
import { crc32 } from "../platform/crc32.js";
import type { Flash } from "../platform/file-system.js";

/** Where a store keeps things on flash. */
export function storeFolders(dir: string): Record<"segments" | "state" | "manifest" | "database" | "earlier", string> {
  const state = join(dir, "state");
  const [segments, earlier] = [join(dir, "journal"), join(dir, "earlier")];
  return { segments, state, manifest: join(state, "manifest"), database: join(state, "level"), earlier };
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

/** The stores of the histories that a pulled copy's gateway has left, in the order in which they branch off. */
export async function listEarlierHistories(flash: Flash, dir: string): Promise<string[]> {
  const { earlier } = storeFolders(dir);
  return (await flash.list(earlier)).sort().map((name) => join(earlier, name));
}
