/** Reads every byte of a store and lists what is wrong with it. It changes nothing. */
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { isHole } from "../record/gap.js";
import { isDamage } from "./damage.js";
import { storeFolders } from "./folders.js";
import { agree, blocksOf, type Block } from "./histories.js";
import { runQuery } from "./query.js";
import { endOf, ignoreUnlessNewer, isSegmentName, type Segment } from "./segment.js";
import { openDiskView, openEarlierViews } from "./view.js";

export interface Verdict {
  segments: number;
  records: number;
  /** Bytes that hold no readable block. */
  damage: { segment: string; offset: number; bytes: number; problem: string }[];
  /** Records that should be there and are not. What was discarded on purpose is not listed. */
  holes: { reason: string; lost: number; first: number; last: number }[];
  /** Segments whose records readers pass over, because another segment has other records under their numbers. */
  clashes: { segment: string; other: string }[];
  /** Files in journal/ that are no segments. They are ignored, and do not count towards `max_size`. */
  strays: string[];
}

async function findDamage(segment: Segment): Promise<Verdict["damage"]> {
  const damage: Verdict["damage"] = [];
  const add = (offset: number, end: number, problem: string): void => {
    if (end > offset) damage.push({ segment: segment.name, offset, bytes: end - offset, problem });
  };
  let end = 0;
  try {
    for (const block of await segment.blocks()) {
      add(end, block.offset, "no block starts here");
      end = endOf(block);
      if (!(await segment.readRecords(block))) add(block.offset, end, "the block fails its checksum");
    }
    add(end, segment.bytes, "the tail is torn or overwritten");
  } catch (error) {
    ignoreUnlessNewer(error);
    add(end, segment.bytes, errorMessage(error));
  }
  return damage;
}

async function findClashes(segments: readonly Segment[]): Promise<Verdict["clashes"]> {
  const clashes = new Map<string, Verdict["clashes"][number]>();
  let furthest: Block | undefined;
  for (const block of await blocksOf(segments)) {
    if (furthest && block.header.firstSeq <= furthest.header.lastSeq && !agree(block, furthest))
      clashes.set(furthest.segment.name, { segment: furthest.segment.name, other: block.segment.name });
    if (block.header.lastSeq > (furthest?.header.lastSeq ?? 0)) furthest = block;
  }
  return [...clashes.values()];
}

export async function verifyStore(world: World, dir: string): Promise<Verdict> {
  const histories = [{ view: await openDiskView(world, dir), after: 0 }, ...(await openEarlierViews(world, dir))];
  const strays = (await world.flash.list(storeFolders(dir).segments)).filter((name) => !isSegmentName(name));
  const verdict: Verdict = { segments: 0, records: 0, damage: [], holes: [], clashes: [], strays };
  for (const { view, after } of histories) {
    verdict.segments += view.segments.length;
    for (const segment of view.segments) verdict.damage.push(...(await findDamage(segment)));
    verdict.clashes.push(...((await findClashes(view.segments).catch(ignoreUnlessNewer)) ?? []));
    for await (const records of runQuery(view, { after })) {
      for (const record of records) {
        if (!isHole(record)) verdict.records++;
        else if (isDamage(record.properties)) verdict.holes.push(record.properties);
      }
    }
  }
  return verdict;
}
