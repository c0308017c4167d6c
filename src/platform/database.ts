import { rm } from "node:fs/promises";

export interface Database {
  readAll(): Promise<Map<string, Uint8Array>>;
  /** Applies all of the changes or none. Undefined deletes a key. */
  write(changes: ReadonlyMap<string, Uint8Array | undefined>): Promise<void>;
  close(): Promise<void>;
}

/** With `fresh`, whatever is at the path is thrown away first. */
export type OpenDatabase = (path: string, fresh: boolean) => Promise<Database>;

export const openLevel: OpenDatabase = async (path, fresh) => {
  const { Level } = await import("level");
  if (fresh) await rm(path, { recursive: true, force: true });
  // The default caches are 12 MB, for a database of a few kilobytes.
  const level = new Level<string, Uint8Array>(path, {
    valueEncoding: "view",
    cacheSize: 65536,
    writeBufferSize: 262144,
  });
  await level.open();
  return {
    readAll: async () => new Map(await level.iterator().all()),
    write: (changes) =>
      level.batch(
        [...changes].map(([key, value]) => (value ? { type: "put", key, value } : { type: "del", key })),
        { sync: true },
      ),
    close: () => level.close(),
  };
};
