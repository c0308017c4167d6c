/**
 * A pulled copy can outlive the history that it was taken of: a gateway that is restored from a backup gives the same
 * numbers to other records. Readers go by numbers, so the blocks of the history that was left are moved into a store
 * of their own under `earlier/`.
 */
import { join } from "node:path";
import type { Flash } from "../platform/file-system.js";
import { listEarlierHistories, storeFolders } from "./folders.js";
import { isSameRun, isSparse, type RunHeader } from "./header.js";
import { copyBlocks, cutSegment } from "./moving-blocks.js";
import { firstIndex } from "./reader.js";
import { endOf, listSegments, type BlockPlace, type Segment } from "./segment.js";

export interface Block extends BlockPlace {
  segment: Segment;
}

export async function blocksOf(segments: readonly Segment[]): Promise<Block[]> {
  const all: Block[] = [];
  for (const segment of segments) for (const block of await segment.blocks()) all.push({ ...block, segment });
  return all.sort((a, b) => a.header.firstSeq - b.header.firstSeq);
}

/** `runs` are in order. */
function overlapping<T extends { header: RunHeader }>(runs: readonly T[], { firstSeq, lastSeq }: RunHeader): T[] {
  return runs.slice(
    firstIndex(runs, ({ header }) => header.lastSeq >= firstSeq),
    firstIndex(runs, ({ header }) => header.firstSeq > lastSeq),
  );
}

/** Whether both have the same records, as far as they have the same numbers. A staged block is a part of its run. */
export function agree(a: Block, b: Block): boolean {
  const isPart = a.segment.layer === "staged" || b.segment.layer === "staged";
  return isPart ? a.header.journal === b.header.journal : isSameRun(a.header, b.header);
}

async function isSuperfluous(block: Block, present: readonly Block[]): Promise<boolean> {
  const [twin] = overlapping(present, block.header);
  if (!twin || twin.segment.layer !== "sealed" || !agree(block, twin)) return false;
  const { firstSeq, lastSeq, count } = twin.header;
  const holdsAll = !isSparse(twin.header) || (block.segment.layer === "sealed" && count >= block.header.count);
  const covers = firstSeq <= block.header.firstSeq && block.header.lastSeq <= lastSeq;
  return holdsAll && covers && (await twin.segment.readRecords(twin)) !== undefined;
}

/** A gateway that splits a segment shows its blocks under a second name, and may then discard both. */
async function secondCopies(blocks: readonly Block[]): Promise<Block[]> {
  const copies: Block[] = [];
  for (const [index, block] of blocks.entries())
    if (index > 0 && (await isSuperfluous(block, [blocks[index - 1]!]))) copies.push(block);
  return copies;
}

/** Moves each block to the folder that `placeOf` gives, or drops it. Those at the start that are at home stay put. */
async function sortOut(
  flash: Flash,
  segment: Segment,
  home: string,
  placeOf: (block: Block) => Promise<string | undefined>,
): Promise<void> {
  const groups: { folder: string | undefined; blocks: Block[] }[] = [];
  for (const block of await blocksOf([segment])) {
    const folder = await placeOf(block);
    if (groups.length === 0 || groups.at(-1)!.folder !== folder) groups.push({ folder, blocks: [] });
    groups.at(-1)!.blocks.push(block);
  }
  const staying = groups[0]?.folder === home ? groups.shift()!.blocks : [];
  if (groups.length === 0) return;
  for (const { folder, blocks } of groups) {
    if (folder === undefined) continue;
    await flash.makeFolder(folder);
    await copyBlocks(flash, segment, blocks, folder);
  }
  await cutSegment(flash, segment, endOf(staying.at(-1)));
}

/**
 * Brings a copy into line with its gateway, which has just shown so many bytes of each segment. A block that these
 * hold as well is dropped. From the first block that they contradict on, all others go to an earlier history.
 */
export async function reconcile(flash: Flash, dir: string, shown: ReadonlyMap<string, number>): Promise<void> {
  const folders = storeFolders(dir);
  const segments = await listSegments(flash, folders.segments);
  const all = await blocksOf(segments);
  const isShown = (block: Block): boolean => endOf(block) <= (shown.get(block.segment.name) ?? 0);
  const present = all.filter(isShown);
  const fork = all.find(
    (block) => !isShown(block) && overlapping(present, block.header).some((other) => !agree(block, other)),
  )?.header;
  const keyOf = ({ segment, offset }: Block): string => `${segment.name} ${offset}`;
  const doubles = new Set((await secondCopies(all.filter((block) => !isShown(block)))).map(keyOf));
  // A gateway can come back to a history and leave it again, so the place alone is no name for it.
  const number = (await listEarlierHistories(flash, dir)).length + 1;
  const branch = fork && `${String(fork.firstSeq).padStart(16, "0")}-${String(number).padStart(4, "0")}`;
  for (const segment of segments) {
    await sortOut(flash, segment, folders.segments, async (block) => {
      if (isShown(block)) return folders.segments;
      if (doubles.has(keyOf(block)) || (await isSuperfluous(block, present))) return undefined;
      const agrees = overlapping(present, block.header).some((other) => agree(block, other));
      const isLeft = branch && block.header.firstSeq >= fork.firstSeq && !agrees;
      return isLeft ? storeFolders(join(folders.earlier, branch)).segments : folders.segments;
    });
  }
}
