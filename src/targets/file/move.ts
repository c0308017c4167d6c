/**
 * Moves a file into an archive so that a kill or a power cut at any point neither loses nor doubles a line.
 * Where one rename cannot do it (gzip, appending, another file system), a note beside the file first says which
 * archive is about to grow and from what size. Removing the file is the commit. A note that is found later, with the
 * file still there, means that the archive must be cut back.
 */
import { createReadStream } from "node:fs";
import { open, readFile, rename, rm, stat, truncate } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { errorCode } from "../../platform/errors.js";
import { FILE_MODE } from "../../platform/file-system.js";
import { makeFolderFor, openToAppend, statIfThere, syncPath, unlessAbsent, using, writeAll } from "./disk.js";

/** No record can name this file: rendered names never start with a dot. */
function noteFor(path: string): string {
  return join(dirname(path), `.${basename(path)}.archiving`);
}

async function removeForGood(path: string): Promise<void> {
  await rm(path, { force: true });
  await syncPath(dirname(path));
}

/** Must run before anything is written to the file. */
export async function recoverMove(path: string): Promise<void> {
  const note = await readFile(noteFor(path), "utf8").catch(unlessAbsent);
  if (note === undefined) return;
  // A torn note was never acted on.
  const [, size, archive] = /^(\d+) (.+)\0$/s.exec(note) ?? [];
  if (archive && (await statIfThere(path)) && (await statIfThere(archive))) {
    if (size === "0") await removeForGood(archive);
    else await truncate(archive, Number(size)).then(() => syncPath(archive));
  }
  await removeForGood(noteFor(path));
}

async function copyAndRemove(path: string, archive: string, archiveSize: number, compress: boolean): Promise<void> {
  await using(open(noteFor(path), "w", FILE_MODE), async (note) => {
    await writeAll(note, Buffer.from(`${archiveSize} ${archive}\0`));
    await note.sync();
  });
  await syncPath(dirname(path));
  const { atime, mtime } = await stat(path);
  await using(openToAppend(archive), async (file) => {
    const append = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
      for await (const chunk of chunks) await writeAll(file, chunk);
    };
    await (compress ? pipeline(createReadStream(path), createGzip(), append) : append(createReadStream(path)));
    await file.utimes(atime, mtime);
    await file.sync();
  });
  await syncPath(dirname(archive));
  await removeForGood(path);
  await removeForGood(noteFor(path));
}

/** An archive that exists is appended to. That holds for gzip too, whose members may follow each other. */
export async function moveToArchive(path: string, archive: string, compress: boolean): Promise<void> {
  await makeFolderFor(archive);
  const existing = await statIfThere(archive);
  if (!existing && !compress) {
    await syncPath(path);
    try {
      await rename(path, archive);
      return await syncPath(dirname(archive));
    } catch (error) {
      if (errorCode(error) !== "EXDEV") throw error;
    }
  }
  await copyAndRemove(path, archive, existing?.size ?? 0, compress);
}
