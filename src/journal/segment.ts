/** One file of blocks. Reading takes no lock: the file only grows, and a half-written block is not yet a block. */
import { join } from "node:path";
import { errorCode, LogferryError } from "../platform/errors.js";
import { withFile, type Flash, type FlashFile } from "../platform/file-system.js";
import type { LogRecord } from "../record/record.js";
import { decodeBlock } from "./block.js";
import { BLOCK_MAGIC, decodeHeader, HEADER_BYTES, type RunHeader } from "./header.js";

export interface BlockPlace {
  header: RunHeader;
  offset: number;
  bytes: number;
}

/** A whole segment described as one run, with the file size that this was true of. */
export interface SegmentSummary extends RunHeader {
  bytes: number;
}

/**
 * Where layers hold the same numbers, readers take the first. `staged` is in pulled copies only, and has what the
 * gateway had not sealed yet. `kept` has the errors of discarded segments.
 */
export const LAYERS = ["staged", "sealed", "kept"] as const;
export type Layer = (typeof LAYERS)[number];

interface Scan {
  blocks: BlockPlace[];
  /** The file size that was scanned. */
  bytes: number;
}

const NAME = /^(\d{16})-\d{8}T\d{6}Z(?:\.(kept|staged))?\.gz$/;
const WINDOW_BYTES = 8192;
const SMALL_BLOCK_BYTES = 4096;
const NEIGHBOURS_BYTES = 32 * 1024;
// A later format may have a longer header, and must still be recognised as later.
const HEADER_ROOM_BYTES = 1024;

export function segmentName(firstSeq: number, createdAt: number, layer: Layer): string {
  const time = new Date(createdAt).toISOString().replace(/[-:]|\.\d+/g, "");
  return `${String(firstSeq).padStart(16, "0")}-${time}${layer === "sealed" ? "" : `.${layer}`}.gz`;
}

export function isSegmentName(name: string): boolean {
  return NAME.test(name);
}

export function endOf(block: BlockPlace | undefined): number {
  return block ? block.offset + block.bytes : 0;
}

/** A sector that cannot be read counts as damage, so the blocks around it stay within reach. */
function readOrZeros(file: FlashFile, offset: number, length: number): Promise<Buffer> {
  return file.read(offset, length).catch((error) => {
    if (errorCode(error) === "EIO") return Buffer.alloc(length);
    throw error;
  });
}

export class Segment {
  readonly path: string;
  readonly firstSeq: number;
  readonly layer: Layer;
  summary: SegmentSummary | undefined;
  // Weak, so that the headers of a large journal take no memory once nobody is reading there.
  #scan: WeakRef<Scan> | undefined;
  #window: WeakRef<{ offset: number; data: Buffer }> | undefined;
  #firstHeader: RunHeader | undefined;

  constructor(
    private readonly flash: Flash,
    folder: string,
    readonly name: string,
    public bytes: number,
  ) {
    const [, firstSeq, layer = "sealed"] = NAME.exec(name)!;
    this.path = join(folder, name);
    this.firstSeq = Number(firstSeq);
    this.layer = layer as Layer;
  }

  get kept(): boolean {
    return this.layer === "kept";
  }

  /** The blocks whose headers are intact, in order. */
  async blocks(): Promise<readonly BlockPlace[]> {
    const known = this.#scan?.deref();
    if (known?.bytes === this.bytes) return known.blocks;
    const scan = { blocks: known && known.bytes < this.bytes ? [...known.blocks] : [], bytes: this.bytes };
    await this.#findBlocks(scan, Infinity);
    this.#scan = new WeakRef(scan);
    return scan.blocks;
  }

  /** Enough to know the segment's era, for the price of one read. */
  async firstHeader(): Promise<RunHeader | undefined> {
    if (this.summary) return this.summary;
    if (!this.#firstHeader) {
      const scan: Scan = { blocks: [], bytes: this.bytes };
      await this.#findBlocks(scan, 1);
      this.#firstHeader = scan.blocks[0]?.header;
    }
    return this.#firstHeader;
  }

  async summarise(): Promise<void> {
    const blocks = await this.blocks();
    this.summary = undefined;
    for (const block of blocks) this.#addToSummary(block.header);
  }

  /** The writer's report of a block that is now safe on flash. */
  appended(header: RunHeader, bytes: number): void {
    const scan = this.#scan?.deref();
    if (scan?.bytes === this.bytes) {
      scan.blocks.push({ header, offset: this.bytes, bytes });
      scan.bytes += bytes;
    }
    this.bytes += bytes;
    this.#addToSummary(header);
  }

  readBytes(block: BlockPlace): Promise<Buffer> {
    return withFile(this.flash.open(this.path, "read"), (file) => readOrZeros(file, block.offset, block.bytes));
  }

  /** Undefined when the block is damaged. */
  async readRecords(block: BlockPlace): Promise<LogRecord[] | undefined> {
    const nearby = block.bytes <= SMALL_BLOCK_BYTES ? await this.#readWithNeighbours(block) : undefined;
    return ((nearby && decodeBlock(nearby)) ?? decodeBlock(await this.readBytes(block)))?.records;
  }

  /** A quiet device leaves thousands of tiny blocks, and opening the file for each would take most of a query's time. */
  async #readWithNeighbours(block: BlockPlace): Promise<Buffer> {
    let window = this.#window?.deref();
    if (!window || block.offset < window.offset || endOf(block) > window.offset + window.data.length) {
      const offset = Math.max(0, block.offset - NEIGHBOURS_BYTES);
      const bytes = Math.min(this.bytes, endOf(block) + NEIGHBOURS_BYTES) - offset;
      window = { offset, data: await this.readBytes({ ...block, offset, bytes }) };
      this.#window = new WeakRef(window);
    }
    return window.data.subarray(block.offset - window.offset, endOf(block) - window.offset);
  }

  #addToSummary(header: RunHeader): void {
    const before = this.summary ?? { ...header, count: 0 };
    this.summary = {
      ...header,
      bytes: this.bytes,
      firstSeq: before.firstSeq,
      count: before.count + header.count,
      minTime: Math.min(before.minTime, header.minTime),
      maxTime: Math.max(before.maxTime, header.maxTime),
      levels: before.levels | header.levels,
      events: before.events | header.events,
      hasOwnTimes: before.hasOwnTimes || header.hasOwnTimes,
    };
  }

  #findBlocks(scan: Scan, most: number): Promise<void> {
    return withFile(this.flash.open(this.path, "read"), async (file) => {
      let offset = endOf(scan.blocks.at(-1));
      let window: Buffer = Buffer.alloc(0);
      while (offset + HEADER_BYTES <= scan.bytes && scan.blocks.length < most) {
        if (window.length < Math.min(HEADER_ROOM_BYTES, scan.bytes - offset)) {
          window = await readOrZeros(file, offset, Math.min(WINDOW_BYTES, scan.bytes - offset));
          if (window.length < HEADER_BYTES) return;
        }
        const found = decodeHeader(window, this.path);
        let step: number;
        if (found && offset + found.blockBytes <= scan.bytes) {
          scan.blocks.push({ header: found.header, offset, bytes: found.blockBytes });
          step = found.blockBytes;
        } else {
          const next = window.indexOf(BLOCK_MAGIC, 1);
          step = next > 0 ? next : window.length - BLOCK_MAGIC.length + 1;
        }
        offset += step;
        window = window.subarray(step);
      }
    });
  }
}

/** The segments in a folder, oldest first. Those already `known` are reused, with what has been read of them. */
export async function listSegments(flash: Flash, folder: string, known: readonly Segment[] = []): Promise<Segment[]> {
  const byName = new Map(known.map((segment) => [segment.name, segment]));
  const names = (await flash.list(folder)).filter(isSegmentName).sort();
  const sizes = await Promise.all(names.map((name) => flash.sizeOf(join(folder, name))));
  return names.flatMap((name, index) => {
    const bytes = sizes[index];
    if (bytes === undefined) return [];
    return Object.assign(byName.get(name) ?? new Segment(flash, folder, name, bytes), { bytes });
  });
}

/** For `catch`: what cannot be read is treated as absent, but a newer format is a refusal. */
export function ignoreUnlessNewer(error: unknown): undefined {
  if (error instanceof LogferryError) throw error;
  return undefined;
}

export async function newestHeader(segments: readonly Segment[]): Promise<RunHeader | undefined> {
  for (const segment of segments.toReversed()) {
    const last = (await segment.blocks().catch(ignoreUnlessNewer))?.at(-1);
    if (last) return last.header;
  }
  return undefined;
}
