/**
 * UUCP lock files, by which minicom, cu and ser2net tell each other who has a port. They are a courtesy, so a folder
 * that cannot be read or written is never a reason to leave a port unread.
 */
import { closeSync, constants, existsSync, fchmodSync, fstatSync, openSync, readFileSync } from "node:fs";
import { readSync, unlinkSync, writeSync } from "node:fs";
import { basename, join } from "node:path";
import { attempt, realPath } from "./attempt.js";
import { errorCode, LogferryError } from "./errors.js";
import { describeHolder, holderOf } from "./port-holders.js";
import { findStableLink } from "./port-list.js";

/** For this long, a file with no process id in it may be one that its maker is about to fill. */
const UNFILLED_MS = 3000;
const MAX_PID = 2 ** 22;

/** Any other file with our id was left by an earlier process that had the same, as is usual in a container. */
const ours = new Set<string>();

/** Programs name the file after the path that they were given, and differ on paths outside /dev. */
function lockFilesOf(path: string): string[] {
  const folder = process.env.LOGFERRY_LOCK_DIR || (existsSync("/var/lock") ? "/var/lock" : "/run/lock");
  const names = [realPath(path), path, findStableLink(path, "by-id") ?? path].flatMap((alias) =>
    alias.startsWith("/dev/") ? alias.slice("/dev/".length) : [basename(alias), alias],
  );
  return [...new Set(names)].map((name) => join(folder, `LCK..${name.replaceAll("/", "_")}`));
}

function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) !== "EPERM") return false;
  }
  return !/\) Z [^)]*$/.test(attempt(() => readFileSync(`/proc/${pid}/stat`, "latin1")) ?? "");
}

/** Names the program that the file stands for. Throws if there is no such file. */
function readOwner(file: string): string | undefined {
  // Anyone may write the folder, so this may be a link or a pipe.
  const fd = openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const bytes = Buffer.alloc(32);
    const length = readSync(fd, bytes);
    const text = bytes.toString("latin1", 0, length);
    // Old programs write the id as four bytes.
    const pid = length === 4 && text.endsWith("\0") ? bytes.readInt32LE() : parseInt(text);
    if (!(pid > 0 && pid <= MAX_PID))
      return Math.abs(Date.now() - fstatSync(fd).mtimeMs) < UNFILLED_MS ? "another program" : undefined;
    return pid !== process.pid && isAlive(pid) ? describeHolder(holderOf(pid)) : undefined;
  } finally {
    closeSync(fd);
  }
}

function refuseIfOwned(file: string): void {
  const owner = attempt(() => readOwner(file));
  if (owner) throw new LogferryError("SERIAL_BUSY", `${owner} holds it, by the lock file ${file}`);
}

/** Throws if a living program has a lock file for the port. It writes nothing. */
export function honourLockFiles(path: string): void {
  lockFilesOf(path).forEach(refuseIfOwned);
}

function create(file: string): boolean {
  const fd = openSync(file, "wx");
  try {
    // Whatever the umask: a program that cannot read the id cannot tell that the file is stale.
    fchmodSync(fd, 0o644);
    writeSync(fd, `${String(process.pid).padStart(10)}\n`);
    return true;
  } catch (error) {
    unlinkSync(file);
    throw error;
  } finally {
    closeSync(fd);
  }
}

export interface LockFiles {
  /** Empty if the folder cannot be written. */
  files: string[];
  release(): void;
}

/** Writes the port's lock files, in place of any that are stale. Throws as `honourLockFiles` does. */
export function writeLockFiles(path: string): LockFiles {
  const files: string[] = [];
  const release = (): void => {
    for (const file of files.splice(0)) {
      ours.delete(file);
      if (!attempt(() => readOwner(file))) attempt(() => unlinkSync(file));
    }
  };
  try {
    for (const file of lockFilesOf(path).filter((file) => !ours.has(file))) {
      if (!attempt(() => create(file))) {
        refuseIfOwned(file);
        attempt(() => unlinkSync(file));
        if (!attempt(() => create(file))) continue;
      }
      files.push(file);
      ours.add(file);
    }
  } catch (error) {
    release();
    throw error;
  }
  return { files, release };
}
