/** An open file's text, by offset. A gzip file is unpacked on the way. */
import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from "node:fs";
import { createGunzip, type Gunzip } from "node:zlib";
import { errorCode } from "../../platform/errors.js";
import { factsOf, isSameInode, type FileFacts } from "./listing.js";
import { packingIn } from "./packing.js";

/** The disk has changed since it was listed. */
export class Outdated extends Error {}

/** Small, since gzip can unpack to a thousand times as much. */
const PACKED_READ_BYTES = 4096;
const NOTHING = Buffer.alloc(0);

export class Content {
  /** Whether it ended before it should have. */
  isDamaged = false;
  readonly isPacked: boolean = false;

  constructor(private readonly fd: number) {}

  stats(): Stats {
    return fstatSync(this.fd);
  }

  /** As of the last gzip member, where it is packed. */
  size(): number {
    return this.stats().size;
  }

  /** Gives less than `length` only at the end. */
  read(offset: number, length: number): Promise<Buffer> {
    return Promise.resolve(this.readRaw(offset, length));
  }

  close(): void {
    closeSync(this.fd);
  }

  protected readRaw(offset: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.stats().size - offset)));
    return bytes.subarray(0, bytes.length && readSync(this.fd, bytes, 0, bytes.length, offset));
  }
}

interface Unpacking {
  gunzip: Gunzip;
  packedAt: number;
  /** What has been unpacked and may still be asked for, and its offset. */
  window: Buffer;
  windowAt: number;
  hasEnded: boolean;
  resume?: () => void;
}

/** Cheap as long as the offsets rise. */
class GzipContent extends Content {
  override readonly isPacked = true;
  #unpacking: Unpacking | undefined;

  override size(): number {
    const trailer = this.readRaw(Math.max(0, super.size() - 4), 4);
    return trailer.length === 4 ? trailer.readUInt32LE() : 0;
  }

  override async read(offset: number, length: number): Promise<Buffer> {
    const state = this.#unpacking && this.#unpacking.windowAt <= offset ? this.#unpacking : this.#restart();
    for (;;) {
      const passed = Math.min(offset - state.windowAt, state.window.length);
      state.window = state.window.subarray(passed);
      state.windowAt += passed;
      if (state.hasEnded || state.window.length >= length) return state.window.subarray(0, length);
      const packed = this.readRaw(state.packedAt, PACKED_READ_BYTES);
      state.packedAt += packed.length;
      await new Promise<void>((resolve) => {
        state.resume = resolve;
        if (packed.length > 0) state.gunzip.write(packed, () => resolve());
        else state.gunzip.end();
      });
    }
  }

  override close(): void {
    this.#unpacking?.gunzip.destroy();
    super.close();
  }

  #restart(): Unpacking {
    this.#unpacking?.gunzip.destroy();
    const gunzip = createGunzip({ chunkSize: 64 * 1024 });
    const state: Unpacking = { gunzip, packedAt: 0, window: NOTHING, windowAt: 0, hasEnded: false };
    const end = (): void => {
      state.hasEnded = true;
      state.resume?.();
    };
    gunzip.on("data", (bytes: Buffer) => (state.window = Buffer.concat([state.window, bytes])));
    gunzip.on("error", () => (this.isDamaged = true));
    gunzip.on("end", end).on("close", end);
    return (this.#unpacking = state);
  }
}

/** Packed in a way that cannot be undone here. */
class SealedContent extends Content {
  override isDamaged = true;
  override readonly isPacked = true;

  override read(): Promise<Buffer> {
    return Promise.resolve(NOTHING);
  }
}

const KINDS = { none: Content, gzip: GzipContent, other: SealedContent };

export function openContent(facts: FileFacts): Content {
  const { path } = facts;
  let content;
  try {
    // Without O_NONBLOCK, a FIFO that has taken the file's place would hang the agent.
    content = new KINDS[packingIn(facts)](
      openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY),
    );
  } catch (error) {
    throw errorCode(error) === "ENOENT" ? new Outdated() : error;
  }
  if (isSameInode(facts, factsOf(path, content.stats()))) return content;
  content.close();
  throw new Outdated();
}
