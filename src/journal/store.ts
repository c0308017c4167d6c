/**
 * The writing side of the segments on flash. It never takes more than `max_size`, reserved room
 * included. Its methods must not overlap: the journal calls them from one queue.
 */
import { dirname } from "node:path";
import { errorCode } from "../platform/errors.js";
import { withFile, type FlashFile } from "../platform/file-system.js";
import type { World } from "../platform/world.js";
import { isSameEra, type DropReason, type RunHeader } from "./header.js";
import { blocksToKeep } from "./kept-errors.js";
import { copyBlocks, cutSegment } from "./moving-blocks.js";
import { Segment, segmentName, type Layer } from "./segment.js";

export interface StoreLimits {
  maxBytes: number;
  segmentBytes: number;
}

export interface StoreEvents {
  /** May a segment that ends at this number be discarded to make room? */
  mayDiscard(lastSeq: number): boolean;
  /** Comes before anything is removed, so that readers can be told why it is gone. */
  discarding(reason: DropReason, segment: Segment): Promise<void>;
  /** What could not be written before may fit now. */
  discarded(): Promise<void>;
  /** A segment is complete, has changed, or (without a summary) is gone. */
  indexed(segment: Segment): void;
}

const PAGE_BYTES = 4096;
/** For the folder itself and the file system's extent lists. */
const OVERHEAD_BYTES = 4 * PAGE_BYTES;

function inPages(bytes: number): number {
  return Math.ceil(bytes / PAGE_BYTES) * PAGE_BYTES;
}

export class Store {
  writtenBytes = 0;
  #active: { segment: Segment; file: FlashFile; reservedBytes: number } | undefined;
  /** A failed write may have left part of a block in these. A start mends only the newest segment. */
  readonly #torn = new Set<Segment>();
  readonly #keptLimitBytes: number;

  constructor(
    private readonly world: World,
    private readonly folder: string,
    private readonly limits: StoreLimits,
    private readonly events: StoreEvents,
    /** Oldest first. Replaced, never changed in place, so readers can hold on to it. */
    public segments: readonly Segment[],
  ) {
    this.#keptLimitBytes = limits.maxBytes / 10;
  }

  get bytes(): number {
    return this.segments.reduce((sum, segment) => sum + segment.bytes, 0);
  }

  /** A larger block would find no room even in an empty journal. */
  get largestBlockBytes(): number {
    return this.#roomBytes([]) - (this.events.mayDiscard(Infinity) ? 0 : this.#keptLimitBytes) - PAGE_BYTES;
  }

  /**
   * One write and one sync. Gives false when there is no room and nothing may be discarded; a block of
   * errors may use a last tenth that other blocks may not. Rejects when the flash fails.
   */
  async append(header: RunHeader, block: Buffer, useLastTenth: boolean): Promise<boolean> {
    await this.#cutTornTails();
    const active = this.#active;
    const fits =
      active &&
      active.segment.bytes + block.length <= active.reservedBytes &&
      isSameEra(active.segment.summary!, header);
    if (!fits) await this.roll();
    try {
      if (!fits && !(await this.#startSegment(header, block.length, useLastTenth))) return false;
      if (fits && !useLastTenth && !this.#couldFree(this.#keptLimitBytes)) return false;
      await this.#write(this.#active!.segment, this.#active!.file, header, block);
      return true;
    } catch (error) {
      if (this.#active) this.#torn.add(this.#active.segment);
      await this.roll();
      // A disk too small for max_size would otherwise stay full for ever.
      const isMostlyOurs = errorCode(error) === "ENOSPC" && this.bytes >= 2 * this.limits.segmentBytes;
      if (isMostlyOurs && (await this.#discardOldest())) return this.append(header, block, useLastTenth);
      throw error;
    }
  }

  /** Ends the active segment and gives back its spare room. The next block starts a new one. */
  async roll(): Promise<void> {
    if (!this.#active) return;
    const { segment, file } = this.#active;
    this.#active = undefined;
    await file.truncate(segment.bytes).catch(() => {});
    await file.close().catch(() => {});
    if (segment.summary) this.events.indexed(segment);
    else await this.#remove(segment).catch(() => {});
  }

  async resync(segment: Segment): Promise<void> {
    await cutSegment(this.world.flash, segment, segment.bytes);
    await this.world.flash.syncFolder(this.folder);
  }

  async expire(segments: readonly Segment[]): Promise<void> {
    for (const segment of segments) {
      if (segment === this.#active?.segment) await this.roll();
      await this.#discard(segment, "max_age");
    }
  }

  /**
   * Segments go whole, so those from a larger `max_size` are split, or making room would take most of the journal.
   * Only what can stay is copied. Call it before any reader starts: blocks change their place.
   */
  async splitOversized(): Promise<void> {
    const { maxBytes, segmentBytes } = this.limits;
    await this.#splitLayer("sealed", maxBytes, segmentBytes);
    await this.#splitLayer("kept", this.#keptLimitBytes, this.#keptLimitBytes / 4);
  }

  /** Brings a journal that is over a lowered `max_size` back under it, as far as the overflow policy allows. */
  async shrink(): Promise<void> {
    while (this.#roomBytes() < 0 && (await this.#discardOldest()));
  }

  /** Half of the errors' share stays free, to copy errors into before their segment goes. */
  #roomBytes(segments = this.segments): number {
    const size = (segment: Segment): number =>
      segment === this.#active?.segment ? this.#active.reservedBytes : segment.bytes;
    const used = segments.reduce((sum, segment) => sum + inPages(size(segment)), 0);
    return this.limits.maxBytes - OVERHEAD_BYTES - inPages(this.#keptLimitBytes / 2) - used;
  }

  #isDiscardable(segment: Segment): boolean {
    return segment !== this.#active?.segment && this.events.mayDiscard(segment.summary?.lastSeq ?? 0);
  }

  #couldFree(bytes: number): boolean {
    // Where even undelivered records may go, errors are kept by copying and need no tenth held free.
    if (this.events.mayDiscard(Infinity)) return true;
    const isOwed = (segment: Segment): boolean => !this.events.mayDiscard(segment.summary?.lastSeq ?? 0);
    return this.#roomBytes(this.segments.filter(isOwed)) >= bytes;
  }

  async #startSegment(header: RunHeader, blockBytes: number, useLastTenth: boolean): Promise<boolean> {
    const { flash, clock } = this.world;
    const wantedBytes = Math.max(blockBytes, this.limits.segmentBytes);
    const spareBytes = useLastTenth ? 0 : this.#keptLimitBytes;
    if (!this.#couldFree(inPages(useLastTenth ? blockBytes : wantedBytes) + spareBytes)) return false;
    while (this.#roomBytes() < inPages(wantedBytes) && (await this.#discardOldest()));
    const reservedBytes = Math.min(wantedBytes, Math.floor(this.#roomBytes() / PAGE_BYTES) * PAGE_BYTES);
    if (reservedBytes < blockBytes) return false;
    if (this.segments.length === 0) {
      await flash.makeFolder(this.folder);
      await flash.syncFolder(dirname(this.folder));
    }
    const segment = new Segment(flash, this.folder, segmentName(header.firstSeq, clock.now(), "sealed"), 0);
    const file = await flash.open(segment.path, "create").catch(async (error) => {
      if (errorCode(error) !== "ENOENT") throw error;
      await flash.makeFolder(this.folder);
      return flash.open(segment.path, "create");
    });
    this.#active = { segment, file, reservedBytes };
    this.#add(segment);
    await file.reserve(reservedBytes);
    return true;
  }

  /** One that still cannot be cut is tried again later, and holds up no other. */
  async #cutTornTails(): Promise<void> {
    for (const segment of this.#torn) {
      await (segment.bytes > 0 ? cutSegment(this.world.flash, segment, segment.bytes) : this.#remove(segment)).then(
        () => this.#torn.delete(segment),
        () => {},
      );
    }
  }

  async #write(segment: Segment, file: FlashFile, header: RunHeader, block: Buffer): Promise<void> {
    await file.write(segment.bytes, block);
    await file.sync();
    if (segment.bytes === 0) await this.world.flash.syncFolder(this.folder);
    segment.appended(header, block.length);
    this.writtenBytes += block.length;
  }

  #layer(layer: Layer): Segment[] {
    return this.segments.filter((segment) => segment.layer === layer);
  }

  #keptBytes(): number {
    return this.#layer("kept").reduce((sum, segment) => sum + inPages(segment.bytes), 0);
  }

  async #splitLayer(layer: Layer, shareBytes: number, pieceBytes: number): Promise<void> {
    const { flash } = this.world;
    let newerBytes = 0;
    for (const segment of this.#layer(layer).reverse()) {
      while (newerBytes < shareBytes && segment.bytes > Math.max(pieceBytes, shareBytes / 4) + PAGE_BYTES) {
        const blocks = await segment.blocks();
        const from = blocks.findIndex(({ offset }) => segment.bytes - offset <= pieceBytes);
        const tail = blocks.slice(from === 0 ? 1 : from);
        if (blocks.length < 2) break;
        const piece = await copyBlocks(flash, segment, tail, this.folder);
        await cutSegment(flash, segment, tail[0]!.offset);
        this.#add(piece);
        this.writtenBytes += piece.bytes;
        newerBytes += piece.bytes;
        for (const changed of [segment, piece]) await changed.summarise().then(() => this.events.indexed(changed));
      }
      newerBytes += segment.bytes;
    }
  }

  async #discardOldest(): Promise<boolean> {
    const oldest = [this.segments.find(({ kept }) => !kept), this.#layer("kept")[0]];
    // The errors have more than their share only after `max_size` was lowered.
    if (this.#keptBytes() > this.#keptLimitBytes) oldest.reverse();
    const victim = oldest.find((segment) => segment && this.#isDiscardable(segment));
    if (victim) await this.#discard(victim, "overflow");
    return victim !== undefined;
  }

  async #discard(victim: Segment, reason: "overflow" | "max_age"): Promise<void> {
    await this.events.discarding(reason, victim);
    // Failing to keep the errors must not stop the discarding, which may be what frees the flash.
    if (reason === "overflow" && !victim.kept) await this.#keepErrors(victim).catch(() => {});
    await this.#remove(victim);
    await this.events.discarded();
  }

  async #keepErrors(victim: Segment): Promise<void> {
    const keptSegments = (): Segment[] => this.#layer("kept");
    const { blocks, bytes, isDriftOnly } = await blocksToKeep(
      victim,
      keptSegments().at(-1)?.summary,
      this.#keptLimitBytes / 2,
    );
    if (blocks.length === 0 || (isDriftOnly && this.#keptBytes() + inPages(bytes) > this.#keptLimitBytes)) return;
    while (this.#keptBytes() > 0 && this.#keptBytes() + inPages(bytes) > this.#keptLimitBytes)
      await this.#remove(keptSegments()[0]!);

    const { flash, clock } = this.world;
    const newest = keptSegments().at(-1);
    const continues =
      newest?.summary && isSameEra(newest.summary, victim.summary!) && newest.bytes + bytes <= this.#keptLimitBytes / 4;
    const segment = continues
      ? newest
      : new Segment(flash, this.folder, segmentName(blocks[0]!.header.firstSeq, clock.now(), "kept"), 0);
    if (!continues) this.#add(segment);
    this.#torn.add(segment);
    await withFile(flash.open(segment.path, continues ? "change" : "create"), async (file) => {
      await file.write(segment.bytes, Buffer.concat(blocks.map((block) => block.bytes)));
      await file.sync();
    });
    await flash.syncFolder(this.folder);
    this.#torn.delete(segment);
    for (const block of blocks) segment.appended(block.header, block.bytes.length);
    this.writtenBytes += bytes;
    this.events.indexed(segment);
  }

  #add(segment: Segment): void {
    // The name of a failed segment's stub can be used again, and the file is then no longer the stub's to remove.
    for (const torn of this.#torn) if (torn.name === segment.name) this.#torn.delete(torn);
    const others = this.segments.filter(({ name }) => name !== segment.name);
    this.segments = [...others, segment].sort((a, b) => a.firstSeq - b.firstSeq);
  }

  async #remove(segment: Segment): Promise<void> {
    await this.world.flash.remove(segment.path);
    this.#torn.delete(segment);
    this.segments = this.segments.filter((other) => other !== segment);
    segment.summary = undefined;
    this.events.indexed(segment);
  }
}
