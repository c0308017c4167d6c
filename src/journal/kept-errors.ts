/** Picks what outlives a segment that is discarded: its errors, and the steps of the clock that date kept errors. */
import { encodeBlock } from "./block.js";
import { LARGE_STEP_MS } from "./boot-times.js";
import { packRecords } from "./columns.js";
import { holdsErrors, holdsEvent, outlivesChatter, thinnedHeader, type RunHeader } from "./header.js";
import type { Segment } from "./segment.js";

interface Keeping {
  blocks: { header: RunHeader; bytes: Buffer }[];
  bytes: number;
  /** Small steps alone are not worth the place of an error. */
  isDriftOnly: boolean;
}

/** The newest blocks win, where they do not all fit. */
export async function blocksToKeep(
  victim: Segment,
  newestKept: RunHeader | undefined,
  maxBytes: number,
): Promise<Keeping> {
  const keeping: Keeping = { blocks: [], bytes: 0, isDriftOnly: true };
  const isWorthReading = (header: RunHeader): boolean =>
    holdsErrors(header) || (holdsEvent(header, "clock") && newestKept?.bootId === header.bootId);
  if (!victim.summary || !isWorthReading(victim.summary)) return keeping;
  for (const block of (await victim.blocks()).toReversed()) {
    if (!isWorthReading(block.header) || block.header.firstSeq <= (newestKept?.lastSeq ?? 0)) continue;
    const records = (await victim.readRecords(block))?.filter(outlivesChatter);
    if (!records?.length) continue;
    const header = thinnedHeader(block.header, records, "overflow");
    const bytes = encodeBlock(header, packRecords(records));
    if (keeping.bytes + bytes.length > maxBytes) break;
    keeping.bytes += bytes.length;
    keeping.blocks.unshift({ header, bytes });
    keeping.isDriftOnly &&= !holdsErrors(header) && Math.abs(Number(records[0]!.properties?.step_ms)) < LARGE_STEP_MS;
  }
  return keeping;
}
