/** The file operations that the file target and its archives share. */
import { constants, type Stats } from "node:fs";
import { mkdir, open, stat, type FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import { errorCode } from "../../platform/errors.js";
import { FILE_MODE, FOLDER_MODE } from "../../platform/file-system.js";

// Without O_NONBLOCK a named pipe that nobody reads would hold one of the threads that the journal needs.
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;

/** For `catch`: a path that leads nowhere gives nothing. */
export function unlessAbsent(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT") throw error;
}

export function statIfThere(path: string): Promise<Stats | undefined> {
  return stat(path).catch(unlessAbsent);
}

export async function makeFolderFor(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: FOLDER_MODE });
}

export async function openToAppend(path: string, createFolders = true): Promise<FileHandle> {
  try {
    return await open(path, APPEND, FILE_MODE);
  } catch (error) {
    if (!createFolders || errorCode(error) !== "ENOENT") throw error;
    await makeFolderFor(path);
    return open(path, APPEND, FILE_MODE);
  }
}

export async function using<T>(opening: Promise<FileHandle>, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await opening;
  return use(file).finally(() => file.close());
}

/** One system call, unless the kernel takes less. */
export async function writeAll(file: FileHandle, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += (await file.write(bytes, done)).bytesWritten;
}

export async function endsWith(path: string, size: number, ending: Buffer): Promise<boolean> {
  if (size < ending.length) return false;
  const tail = Buffer.alloc(ending.length);
  await using(open(path, "r"), (file) => file.read(tail, 0, tail.length, size - tail.length));
  return tail.equals(ending);
}

/** Works on files and on folders. What has gone, or is no stored file, needs no sync. */
export async function syncPath(path: string): Promise<void> {
  await using(open(path, constants.O_RDONLY | constants.O_NONBLOCK), (file) => file.sync()).catch((error) => {
    if (errorCode(error) !== "EINVAL") unlessAbsent(error);
  });
}
