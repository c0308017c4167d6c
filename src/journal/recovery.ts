/**
 * Works out where the last run stopped, from witnesses that can each be missing, stale or a copy: the stage, the
 * manifest, the segments and level. Nothing on flash can show that no clone or later self has issued the next number,
 * so the journal's id goes on only where the stage vouches for that. It refuses a newer format before it changes anything.
 */
import type { World } from "../platform/world.js";
import { storeFolders } from "./folders.js";
import type { DropReason } from "./header.js";
import { readManifest, type Manifest } from "./manifest.js";
import { cutSegment } from "./moving-blocks.js";
import {
  endOf,
  ignoreUnlessNewer,
  LAYERS,
  listSegments,
  newestHeader,
  type Segment,
  type SegmentSummary,
} from "./segment.js";
import { isVouchedFor, readStage, type StagedRun } from "./stage.js";
import { State, type Slot } from "./state.js";

export interface Recovered {
  /** The id for this run's records. */
  journal: string;
  /** The store's lasting id. */
  store: string;
  /** False for a new store, and for one that cannot be read. */
  storeWasSeen: boolean;
  manifest: Manifest | undefined;
  lastSeq: number;
  sealedSeq: number;
  skipped: number;
  /** Set when records may have been lost with the stage: the first number that could be among them. */
  cutAt: number | undefined;
  /** The same for any cut whose gap is not on flash yet. */
  unsealedCutAt: number | undefined;
  discardReason: DropReason | undefined;
  dropReason: DropReason | undefined;
  segments: Segment[];
  /** They could not be cut to size and synced, so their last blocks may be in the kernel's cache alone. */
  unsynced: Segment[];
  runs: StagedRun[];
  /** Staged for a store that is no longer there, as after a change of card. */
  orphans: StagedRun[];
  /** Set when the orphans are not all that was captured for that store. */
  orphansLack: DropReason | "missing" | undefined;
  state: State;
}

/**
 * After a power cut, numbering goes on at least this far ahead, past any record that was forwarded
 * from the stage and never sealed. A reader that asks for what came after such a record misses nothing.
 */
const SEQ_JUMP = 1_000_000_000;
const INDEX_PREFIX = "segment/";

export function indexSlot(state: State, segmentName: string): Slot<SegmentSummary> {
  return state.slot(INDEX_PREFIX + segmentName, false);
}

function newJournalId(world: World): string {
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
  // Set first, so that the tail is out of sight even while the flash cannot be written.
  segment.bytes = last && !(await segment.readRecords(last)) ? last.offset : endOf(last);
  await cutSegment(world.flash, segment, segment.bytes);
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

/** The staged runs that go on from what is on flash. With no id there at all, the store is new, wiped or late. */
function findOwnRuns(staged: StagedRun[], manifest: Manifest | undefined, sealed: SegmentSummary[]): StagedRun[] {
  const ids = manifest ? [manifest.journal] : sealed.map(({ journal }) => journal);
  const own = staged.filter((run) => ids.length === 0 || ids.includes(run.store) || ids.includes(run.header.journal));
  // The card of a clone has the same store id, and other records under the same numbers.
  const isOvertaken = ({ header }: StagedRun): boolean =>
    (sealed.find(({ lastSeq }) => lastSeq >= header.firstSeq)?.journal ?? header.journal) !== header.journal;
  return own.some(isOvertaken) ? [] : own;
}

function findLack({ ram }: World, orphans: StagedRun[]): Recovered["orphansLack"] {
  const [first, last] = [orphans[0], orphans.at(-1)];
  if (!first || !last) return undefined;
  const isTorn = last.voucher !== undefined && !isVouchedFor(ram, last);
  const wentElsewhere = first.header.firstSeq > 1 && orphans.some(({ header }) => header.count > 0);
  const { dropReason } = orphans.find(({ header }) => header.dropReason)?.header ?? {};
  return dropReason ?? (isTorn || wentElsewhere ? "missing" : undefined);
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
  const storeWasSeen = ((isAsClosed ? undefined : await newestHeader(segments)) ?? manifest) !== undefined;

  const unsynced: Segment[] = [];
  if (!manifest?.closed) {
    for (const layer of LAYERS) {
      const last = segments.findLast((segment) => segment.layer === layer);
      if (last) await trimTornTail(world, last).catch(() => unsynced.push(last));
    }
    await flash.syncFolder(folders.segments).catch(() => {});
    segments = segments.filter((segment) => segment.bytes > 0);
  }
  const state = new State(world, folders.database, runFolder);
  const savedAtSeq = storeWasSeen ? await state.loadDatabase() : undefined;
  await loadIndex(state, segments);

  const sealed = segments.flatMap(({ summary }) => summary ?? []);
  const runs = findOwnRuns(staged, manifest, sealed);
  const orphans = staged.filter((run) => !runs.includes(run));
  const head = runs.at(-1);
  const witnesses = [manifest, sealed.at(-1), head?.header].filter((one) => one !== undefined);
  const latest = witnesses.reduce<{ lastSeq: number; skipped: number }>((a, b) => (b.lastSeq >= a.lastSeq ? b : a), {
    lastSeq: 0,
    skipped: 0,
  });
  // Level is ahead only if the rest was restored without it, or was never sealed. Its cursors must skip no new record.
  const highestSeq = Math.max(latest.lastSeq, savedAtSeq ?? 0);
  // A run directory that is not in RAM outlives a power cut, but its last writes do not.
  const isStageWhole =
    head?.header.bootId === clock.bootId &&
    head.header.lastSeq === highestSeq &&
    (head.voucher === undefined || isVouchedFor(ram, head));
  state.loadRunFolder(isStageWhole);

  const wasCut = !isStageWhole && witnesses.length > 0 && !(manifest?.closed && manifest.lastSeq === highestSeq);
  const lastSeq = wasCut ? Math.ceil(highestSeq / SEQ_JUMP + 1) * SEQ_JUMP : latest.lastSeq;
  const journal = isStageWhole && head.voucher ? head.header.journal : newJournalId(world);
  const sealedSeq = sealed.at(-1)?.lastSeq ?? 0;
  const earlierCutAt = manifest?.cutAt && manifest.cutAt > sealedSeq ? manifest.cutAt : undefined;
  const cutAt = wasCut ? (earlierCutAt ?? latest.lastSeq + 1) : undefined;
  return {
    journal,
    store: manifest?.journal ?? head?.store ?? sealed[0]?.journal ?? journal,
    storeWasSeen,
    manifest,
    lastSeq,
    sealedSeq,
    skipped: latest.skipped + lastSeq - latest.lastSeq,
    cutAt,
    unsealedCutAt: cutAt ?? earlierCutAt,
    discardReason: manifest ? (manifest.discardReason ?? undefined) : segments.length > 0 ? "overflow" : undefined,
    dropReason: manifest?.dropReason ?? undefined,
    segments,
    unsynced,
    runs,
    orphans,
    orphansLack: findLack(world, orphans),
    state,
  };
}
