/** One open file and how far it has been read, and the search for what it has been rotated to. */
import { closeSync, constants, fstatSync, openSync, readSync, statSync, type Stats } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { attempt } from "../../platform/attempt.js";
import { crc32 } from "../../platform/crc32.js";
import { listFolder } from "../../platform/glob.js";

/** An inode can be reused, and a file emptied and filled again, so a position also knows the bytes before it. */
export interface Position {
  inode: number;
  offset: number;
  checksum: number;
}

const READ_BYTES = 64 * 1024;
const CHECKED_BYTES = 1024;
const LF = 0x0a;
/** Shared, since every read is used up before the next. */
const buffer = Buffer.allocUnsafeSlow(CHECKED_BYTES + READ_BYTES);

const checksumOf = (before: Buffer): number => crc32(before.subarray(-CHECKED_BYTES));

export class Tail {
  position: Position;
  /** Whether the last read left a line that has no end yet. */
  hasUnendedLine = false;
  readonly #fd: number;

  constructor(path: string) {
    // Without O_NONBLOCK, opening a FIFO by mistake would hang the agent.
    this.#fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    const stats = this.stats();
    this.position = { inode: stats.ino, offset: 0, checksum: checksumOf(Buffer.alloc(0)) };
    if (stats.isFile()) return;
    this.close();
    throw new Error("it is not a plain file");
  }

  stats(): Stats {
    return fstatSync(this.#fd);
  }

  /** Goes to a position if the same bytes come before it here. */
  resume({ offset, checksum }: Position): boolean {
    const before = this.#readAround(offset, 0);
    if (before.length < Math.min(offset, CHECKED_BYTES) || checksumOf(before) !== checksum) return false;
    this.position = { inode: this.position.inode, offset, checksum };
    return true;
  }

  skipToEnd(): void {
    const offset = this.stats().size;
    this.resume({ ...this.position, offset, checksum: checksumOf(this.#readAround(offset, 0)) });
  }

  /** A UTF-16 file's byte order mark, when reading begins after it. */
  missedMark(): Buffer {
    const mark = Buffer.from(this.#readAround(0, 2));
    return this.position.offset > 0 && ["fffe", "feff"].includes(mark.toString("hex")) ? mark : Buffer.alloc(0);
  }

  /** The next whole lines, valid until any tail's next call. Undefined if the file no longer holds what was read. */
  read(evenUnended: boolean): Buffer | undefined {
    const { inode, offset, checksum } = this.position;
    const start = Math.min(offset, CHECKED_BYTES);
    const bytes = this.#readAround(offset, READ_BYTES);
    if (bytes.length < start || checksumOf(bytes.subarray(0, start)) !== checksum) return undefined;
    let end = Math.max(start, bytes.lastIndexOf(LF) + 1);
    // In UTF-16LE a line feed has a second byte.
    if (end > start && bytes[end] === 0 && (offset + end - start) % 2 === 1) end++;
    if (evenUnended || (end === start && bytes.length === start + READ_BYTES)) end = bytes.length;
    this.hasUnendedLine = end < bytes.length;
    this.position = { inode, offset: offset + end - start, checksum: checksumOf(bytes.subarray(0, end)) };
    return bytes.subarray(start, end);
  }

  close(): void {
    closeSync(this.#fd);
  }

  #readAround(offset: number, length: number): Buffer {
    const before = Math.min(offset, CHECKED_BYTES);
    return buffer.subarray(0, readSync(this.#fd, buffer, 0, before + length, offset - before));
  }
}

interface Rotated {
  path: string;
  stats: Stats;
}

/** Files named like app.log.1, app.log-20260305, app.1.log or app.log.old, oldest first. Compressed ones are left out. */
export function listRotated(path: string): Rotated[] {
  const [name, extension] = [basename(path), extname(path)];
  const stem = basename(path, extension);
  const isRotated = (other: string): boolean =>
    (other.startsWith(name) && /^[._-](\d[\d._T-]*|old)$/.test(other.slice(name.length))) ||
    (other.startsWith(stem) &&
      other.endsWith(extension) &&
      /^(\.\d+|[._-]\d{4}[\d._T-]{4,})$/.test(other.slice(stem.length, other.length - extension.length)));
  return (
    listFolder(dirname(path))
      .filter(isRotated)
      // Of two that were written in the same instant, the higher number is the older.
      .reverse()
      .flatMap((other) => {
        const stats = attempt(() => statSync(join(dirname(path), other)));
        return stats?.isFile() ? { path: join(dirname(path), other), stats } : [];
      })
      .sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs)
  );
}

/** Opens the file that now holds a position, whether it was renamed or copied there. */
export function findRotated(path: string, position: Position): Tail | undefined {
  const renamed = listFolder(dirname(path))
    .map((name) => join(dirname(path), name))
    .filter((other) => other !== path && attempt(() => statSync(other).ino) === position.inode);
  // Every file holds the position 0.
  const copies = position.offset > 0 ? listRotated(path).map((rotated) => rotated.path) : [];
  for (const candidate of [...renamed, ...copies.reverse()]) {
    const tail = attempt(() => new Tail(candidate));
    if (tail?.resume(position)) return tail;
    tail?.close();
  }
  return undefined;
}
