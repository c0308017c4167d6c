/** Reads every byte of a store and lists what is wrong with it. It changes nothing. */
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { isHole } from "../record/gap.js";
import { storeFolders } from "./folders.js";
import { runQuery } from "./query.js";
import { endOf, ignoreUnlessNewer, isSegmentName, type Segment } from "./segment.js";
import { openDiskView } from "./view.js";

export interface Verdict {
  segments: number;
  records: number;
  /** Bytes that hold no readable block. */
  damage: { segment: string; offset: number; bytes: number; problem: string }[];
  /** Records that should be there and are not. What was discarded on purpose is not listed. */
  holes: { reason: string; lost: number; first: number; last: number }[];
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

export async function verifyStore(world: World, dir: string): Promise<Verdict> {
  const view = await openDiskView(world, dir);
  const strays = (await world.flash.list(storeFolders(dir).segments)).filter((name) => !isSegmentName(name));
  const verdict: Verdict = { segments: view.segments.length, records: 0, damage: [], holes: [], strays };
  for (const segment of view.segments) verdict.damage.push(...(await findDamage(segment)));
  for await (const records of runQuery(view, {})) {
    for (const record of records) {
      if (!isHole(record)) verdict.records++;
      else if (["damaged", "missing"].includes(record.properties.reason)) verdict.holes.push(record.properties);
    }
  }
  return verdict;
}
