/**
 * What the journal asks of a file system, so that tests can pass in one that loses power.
 * Flash is slow and is used without blocking; the run directory is RAM and is used in step with capture.
 */
import fs from "node:fs";
import { open, mkdir, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { errorCode } from "./errors.js";
import { loadLibc } from "./libc.js";

export interface FlashFile {
  /** Gives fewer bytes only at the end of the file. */
  read(offset: number, length: number): Promise<Buffer>;
  write(offset: number, bytes: Uint8Array): Promise<void>;
  sync(): Promise<void>;
  /** Asks for room without growing the file. File systems that cannot do it ignore the request. */
  reserve(bytes: number): Promise<void>;
  /** Also gives back reserved room. */
  truncate(bytes: number): Promise<void>;
  size(): Promise<number>;
  close(): Promise<void>;
}

export interface Flash {
  open(path: string, mode: "read" | "create" | "change"): Promise<FlashFile>;
  /** The names in a folder; none when it does not exist. */
  list(folder: string): Promise<string[]>;
  /** The size of a regular file, or undefined. */
  sizeOf(path: string): Promise<number | undefined>;
  makeFolder(path: string): Promise<void>;
  /** Makes the creation, renaming and removal of the folder's files survive a power cut. */
  syncFolder(path: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
}

export interface RamFile {
  append(bytes: Uint8Array): void;
  close(): void;
}

export interface Ram {
  /** Like `replace`, and leaves the file open for more. */
  create(path: string, bytes: Uint8Array): RamFile;
  read(path: string): Buffer | undefined;
  /** Readers, and the next run after a kill, see the old bytes or the new. */
  replace(path: string, bytes: Uint8Array): void;
  /** What no copy of the file has, however it is made. Undefined when the file is absent. */
  stampOf(path: string): string | undefined;
  list(folder: string): string[];
  remove(path: string): void;
}

export async function withFile<T>(opening: Promise<FlashFile>, use: (file: FlashFile) => Promise<T>): Promise<T> {
  const file = await opening;
  try {
    return await use(file);
  } finally {
    await file.close().catch(() => {});
  }
}

// Logs hold secrets: the agent's user and group may read them, and nobody else.
export const FILE_MODE = 0o640;
export const FOLDER_MODE = 0o750;
const FALLOCATE_KEEP_SIZE = 1;
const OPEN_FLAGS = { read: "r", create: "w+", change: "r+" } as const;

function ifAbsent<T>(error: unknown, value: T): T {
  if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return value;
  throw error;
}

export const systemFlash: Flash = {
  async open(path, mode) {
    const handle = await open(path, OPEN_FLAGS[mode], FILE_MODE);
    return {
      async read(offset, length) {
        const buffer = Buffer.allocUnsafeSlow(length);
        let filled = 0;
        while (filled < length) {
          const { bytesRead } = await handle.read(buffer, filled, length - filled, offset + filled);
          if (bytesRead === 0) break;
          filled += bytesRead;
        }
        return buffer.subarray(0, filled);
      },
      async write(offset, bytes) {
        for (let done = 0; done < bytes.length;) {
          done += (await handle.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
        }
      },
      async reserve(bytes) {
        const prototype = "int fallocate64(int, int, int64_t, int64_t)";
        await (await loadLibc()).callInBackground(prototype, handle.fd, FALLOCATE_KEEP_SIZE, 0, bytes);
      },
      sync: () => handle.datasync(),
      truncate: (bytes) => handle.truncate(bytes),
      size: async () => (await handle.stat()).size,
      close: () => handle.close(),
    };
  },
  list: (folder) => readdir(folder).catch((error) => ifAbsent(error, [])),
  sizeOf: (path) =>
    stat(path).then(
      (stats) => (stats.isFile() ? stats.size : undefined),
      () => undefined,
    ),
  // mkdir's own `recursive` reports a read-only file system as ENOENT.
  makeFolder: (path) =>
    mkdir(path, FOLDER_MODE).catch(async (error) => {
      if (errorCode(error) === "EEXIST") return;
      if (errorCode(error) !== "ENOENT") throw error;
      await systemFlash.makeFolder(dirname(path));
      await mkdir(path, FOLDER_MODE);
    }),
  async syncFolder(path) {
    const handle = await open(path, "r");
    await handle.sync().finally(() => handle.close());
  },
  rename,
  remove: (path) => rm(path, { force: true, recursive: true }),
};

export const systemRam: Ram = {
  create(path, firstBytes) {
    systemRam.replace(path, firstBytes);
    const fd = fs.openSync(path, "a");
    return {
      append(bytes) {
        for (let done = 0; done < bytes.length;) done += fs.writeSync(fd, bytes, done);
      },
      close: () => fs.closeSync(fd),
    };
  },
  read(path) {
    try {
      return fs.readFileSync(path);
    } catch (error) {
      return errorCode(error) === "EISDIR" ? undefined : ifAbsent(error, undefined);
    }
  },
  replace(path, bytes) {
    fs.writeFileSync(`${path}~`, bytes, { mode: FILE_MODE });
    fs.renameSync(`${path}~`, path);
  },
  stampOf(path) {
    const stats = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats && `${stats.ino}:${stats.ctimeNs}`;
  },
  list(folder) {
    try {
      return fs.readdirSync(folder);
    } catch (error) {
      return ifAbsent(error, []);
    }
  },
  remove: (path) => fs.rmSync(path, { force: true, recursive: true }),
};
