import { closeSync, openSync } from "node:fs";
import { errorCode } from "./errors.js";
import { loadLibc } from "./libc.js";

const LOCK_EXCLUSIVE_NOW = 2 | 4;

/**
 * Locks a folder against other processes, and gives the way to unlock it; undefined if one holds it.
 * The lock writes nothing, so it works on read-only flash, and it ends with the process.
 */
export async function lockFolder(path: string): Promise<(() => void) | undefined> {
  const libc = await loadLibc();
  const fd = openSync(path, "r");
  try {
    libc.call("int flock(int, int)", fd, LOCK_EXCLUSIVE_NOW);
    return () => closeSync(fd);
  } catch (error) {
    closeSync(fd);
    if (errorCode(error) === "EAGAIN") return undefined;
    throw error;
  }
}
