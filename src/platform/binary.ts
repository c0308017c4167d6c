/** What differs inside the single binary: native addons come from its attachments. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { errorMessage, LogferryError } from "./errors.js";

/** Given to the bundle by packaging/launch.cjs. */
declare const readAttachment: (name: string) => Buffer;
export const IS_SINGLE_BINARY = typeof readAttachment === "function";

export function attachedFile(name: string): Buffer {
  return readAttachment(name);
}

/** RAM first, to spare the flash. The others are for systems that mount those `noexec`. */
const addonFolders = ["/dev/shm", tmpdir(), process.env.STATE_DIRECTORY, "/var/tmp"].filter(
  (folder) => folder !== undefined,
);

/** Offers a further folder to unpack addons in, should the usual ones forbid running code. */
export function offerAddonFolder(folder: string): void {
  addonFolders.push(folder);
}

/** Unpacks an addon into a private folder, loads it, and removes it at once. */
export function loadAddon(name: string): unknown {
  const bytes = readAttachment(name);
  const failures: string[] = [];
  for (const parent of [...addonFolders, join(homedir(), ".cache")]) {
    let folder: string | undefined;
    try {
      mkdirSync(parent, { recursive: true });
      folder = mkdtempSync(join(parent, ".logferry-"));
      writeFileSync(join(folder, name), bytes);
      const module = { exports: {} };
      process.dlopen(module, join(folder, name));
      return module.exports;
    } catch (error) {
      failures.push(errorMessage(error));
    } finally {
      if (folder) rmSync(folder, { recursive: true, force: true });
    }
  }
  throw new LogferryError(
    "ADDON_NOT_LOADED",
    `cannot load ${name}: ${failures.join("; ")}. Set TMPDIR to a writable folder that is not mounted noexec.`,
  );
}
