/**
 * Works out where the last run stopped, from three witnesses that can each be missing: the stage,
 * the manifest and the segments. It refuses a newer format before it changes anything.
 */
import { withFile } from "../platform/file-system.js";
import type { World } from "../platform/world.js";
import { storeFolders } from "./folders.js";
import type { DropReason } from "./header.js";
import { readManifest } from "./manifest.js";
import { endOf, ignoreUnlessNewer, listSegments, newestHeader, type Segment, type SegmentSummary } from "./segment.js";
import { readStage, type StagedRun } from "./stage.js";
import { State, type Slot } from "./state.js";

export interface Recovered {
  journal: string;
  /** The id on flash. It differs from `journal` only while a run that could not write there goes on. */
  store: string;
  /** False for a new store, and for one that cannot be read. */
  storeWasSeen: boolean;
  lastSeq: number;
  sealedSeq: number;
  skipped: number;
  /** Set when records may have been lost with the stage: the first number that could be among them. */
  cutAt: number | undefined;
  /** Whether the stage vouches for the numbering. If not, the manifest has to before any is issued. */
  stageSurvived: boolean;
  discardReason: DropReason | undefined;
  dropReason: DropReason | undefined;
  segments: Segment[];
  runs: StagedRun[];
  /** Staged for a store that is no longer there, as after a change of card. */
  orphans: StagedRun[];
  state: State;
}

/**
 * After a power cut, numbering goes on at least this far ahead, past any record that was forwarded
 * from the stage and never sealed.
 */
const SEQ_JUMP = 1_000_000_000;
const INDEX_PREFIX = "segment/";

export function indexSlot(state: State, segmentName: string): Slot<SegmentSummary> {
  return state.slot(INDEX_PREFIX + segmentName, false);
}

export function newJournalId(world: World): string {
  const half = (): string =>
    Math.floor(world.random() * 2 ** 32)
      .toString(16)
      .padStart(8, "0");
  return half() + half();
}

/** Cuts off a block that was being written, and gives back reserved room, so that gzip accepts the file again. */
async function trimTornTail(world: World, segment: Segment): Promise<void> {
  const blocks = await segment.blocks();
  const last = blocks.at(-1);
  const bytes = last && !(await segment.readRecords(last)) ? last.offset : endOf(last);
  if (bytes === 0) await world.flash.remove(segment.path);
  else await withFile(world.flash.open(segment.path, "change"), (file) => file.truncate(bytes).then(() => file.sync()));
  segment.bytes = bytes;
}

async function loadIndex(state: State, segments: readonly Segment[]): Promise<void> {
  const names = new Set(segments.map((segment) => segment.name));
  for (const name of state.keys(INDEX_PREFIX).map((key) => key.slice(INDEX_PREFIX.length))) {
    if (!names.has(name)) indexSlot(state, name).set(undefined);
  }
  await Promise.all(
    segments.map(async (segment) => {
      const slot = indexSlot(state, segment.name);
      segment.summary = slot.get();
      if (segment.summary?.bytes === segment.bytes) return;
      segment.summary = undefined;
      await segment.summarise().catch(ignoreUnlessNewer);
      slot.set(segment.summary);
    }),
  );
}

export async function recover(world: World, dir: string, runFolder: string): Promise<Recovered> {
  const { flash, ram, clock } = world;
  const folders = storeFolders(dir);
  const manifest = await readManifest(flash, folders.manifest);
  const staged = readStage(ram, runFolder);
  let segments = await listSegments(flash, folders.segments).catch(() => []);
  for (const segment of segments) await segment.firstHeader().catch(ignoreUnlessNewer);
  // Each start opens a new segment, so without one the manifest of a clean stop knows all that they could tell.
  const isAsClosed = manifest?.closed && segments.every(({ firstSeq }) => firstSeq <= manifest.lastSeq);
  const newest = isAsClosed ? undefined : await newestHeader(segments);

  const storeId = manifest?.journal ?? newest?.journal;
  const isOurs = (run: StagedRun): boolean =>
    storeId === undefined || run.store === storeId || run.header.journal === storeId;
  const head = staged.findLast(isOurs)?.header;
  // A run directory that is not in RAM outlives a power cut, but its last writes do not.
  const stageSurvived =
    head?.bootId === clock.bootId && head.lastSeq >= Math.max(manifest?.lastSeq ?? 0, newest?.lastSeq ?? 0);

  if (!manifest?.closed) {
    for (const kept of [false, true]) {
      const last = segments.findLast((segment) => segment.kept === kept);
      if (last) await trimTornTail(world, last).catch(() => {});
    }
    await flash.syncFolder(folders.segments).catch(() => {});
    segments = segments.filter((segment) => segment.bytes > 0);
  }
  const state = new State(world, folders.database, runFolder);
  await state.load({ database: storeId !== undefined, runFolder: stageSurvived });
  await loadIndex(state, segments);

  const sealed = segments.findLast((segment) => segment.summary)?.summary;
  const witnesses = [manifest, sealed, head].filter((witness) => witness !== undefined);
  const latest = witnesses.reduce<{ lastSeq: number; skipped: number }>((a, b) => (b.lastSeq >= a.lastSeq ? b : a), {
    lastSeq: 0,
    skipped: 0,
  });
  const wasCut = !stageSurvived && witnesses.length > 0 && !(manifest?.closed && manifest.lastSeq === latest.lastSeq);
  const lastSeq = wasCut ? Math.ceil(latest.lastSeq / SEQ_JUMP + 1) * SEQ_JUMP : latest.lastSeq;
  const journal = (stageSurvived ? head.journal : undefined) ?? storeId ?? head?.journal ?? newJournalId(world);
  return {
    journal,
    store: storeId ?? journal,
    storeWasSeen: storeId !== undefined,
    lastSeq,
    sealedSeq: sealed?.lastSeq ?? 0,
    skipped: latest.skipped + lastSeq - latest.lastSeq,
    cutAt: wasCut ? latest.lastSeq + 1 : undefined,
    stageSurvived,
    discardReason: manifest ? (manifest.discardReason ?? undefined) : segments.length > 0 ? "overflow" : undefined,
    dropReason: manifest?.dropReason ?? undefined,
    segments,
    runs: staged.filter(isOurs),
    orphans: staged.filter((run) => !isOurs(run)),
    state,
  };
}
