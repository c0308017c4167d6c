/** Takes blocks out of a segment. They are copied first and cut off after, so a crash between the two loses none. */
import { join } from "node:path";
import { withFile, type Flash } from "../platform/file-system.js";
import { Segment, segmentName, type BlockPlace, type Layer } from "./segment.js";

/** Readers see the whole file or none of it. */
export async function writeSegment(
  flash: Flash,
  folder: string,
  { firstSeq, writtenAt }: BlockPlace["header"],
  layer: Layer,
  bytes: Buffer,
): Promise<Segment> {
  const segment = new Segment(flash, folder, segmentName(firstSeq, writtenAt, layer), bytes.length);
  // An attempt that was cut short may have left these very blocks, and more.
  const presentBytes = (await flash.sizeOf(segment.path)) ?? 0;
  if (presentBytes > bytes.length) return Object.assign(segment, { bytes: presentBytes });
  const draft = join(folder, "segment.new");
  try {
    await withFile(flash.open(draft, "create"), (file) => file.write(0, bytes).then(() => file.sync()));
    await flash.rename(draft, segment.path);
  } catch (error) {
    await flash.remove(draft);
    throw error;
  }
  await flash.syncFolder(folder);
  return segment;
}

/** The blocks are neighbours in their segment. */
export async function copyBlocks(
  flash: Flash,
  from: Segment,
  blocks: readonly BlockPlace[],
  folder: string,
): Promise<Segment> {
  const [first, last] = [blocks[0]!, blocks.at(-1)!];
  const bytes = await from.readBytes({ ...first, bytes: last.offset + last.bytes - first.offset });
  return writeSegment(flash, folder, first.header, from.layer, bytes);
}

/** Also gives back reserved room. A segment that has nothing left is removed. */
export async function cutSegment(flash: Flash, segment: Segment, bytes: number): Promise<void> {
  if (bytes === 0) await flash.remove(segment.path);
  else await withFile(flash.open(segment.path, "change"), (file) => file.truncate(bytes).then(() => file.sync()));
  segment.bytes = bytes;
}
