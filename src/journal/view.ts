/** A journal as its readers see it: inside the agent, from another process, or on a card taken from a gateway. */
import { sleep } from "../platform/clock.js";
import type { World } from "../platform/world.js";
import type { LogRecord } from "../record/record.js";
import { BootTimes } from "./boot-times.js";
import { Damage } from "./damage.js";
import { listEarlierHistories, storeFolders } from "./folders.js";
import { NO_CONTENTS, type DropReason } from "./header.js";
import { readManifest } from "./manifest.js";
import { ignoreUnlessNewer, listSegments, newestHeader, type Segment } from "./segment.js";
import { readStage, type Run } from "./stage.js";

export interface JournalView {
  readonly host: string;
  /** Oldest first. */
  readonly segments: readonly Segment[];
  /** The newest records, oldest first. They may be on flash as well. */
  readonly runs: readonly Run[];
  /** Why the oldest records are gone, if any were discarded. */
  readonly discardReason: DropReason | undefined;
  readonly bootTimes: BootTimes;
  readonly damage: Damage;
  /** Makes readable what was stored before it could be decoded. One record for one, under the same number. */
  reveal?: (records: LogRecord[]) => LogRecord[] | Promise<LogRecord[]>;
  /** Looks again, after a segment has turned out to be gone. */
  refresh(): Promise<void>;
  /** Resolves when there may be records after `seq`, or when the signal aborts. */
  waitForMore(seq: number, signal: AbortSignal): Promise<void>;
}

const POLL_MS = 200;

class DiskView implements JournalView {
  host = "";
  segments: Segment[] = [];
  runs: Run[] = [];
  discardReason: DropReason | undefined;
  bootTimes = new BootTimes();
  readonly damage = new Damage();

  constructor(
    private readonly world: Pick<World, "flash" | "ram" | "clock">,
    private readonly dir: string,
    private readonly runFolder: string | undefined,
  ) {}

  async refresh(): Promise<void> {
    const { flash, ram } = this.world;
    const folders = storeFolders(this.dir);
    // The stage first: a run that leaves it is by then in a segment.
    const runs: Run[] = this.runFolder ? readStage(ram, this.runFolder) : [];
    const manifest = await readManifest(flash, folders.manifest);
    const segments = await listSegments(flash, folders.segments, this.segments);
    const headers = await Promise.all(segments.map((segment) => segment.firstHeader().catch(ignoreUnlessNewer)));
    const eras = [...headers, ...runs.map((run) => run.header)].filter((era) => era !== undefined);
    this.bootTimes = new BootTimes();
    for (const era of eras) this.bootTimes.learn(era);
    if (runs.length === 0 && manifest) {
      // An empty run at the end makes the loss of the last blocks show as a hole.
      const { issuing: journal = manifest.journal, skipped, lastSeq } = manifest;
      const { bootId = "", bootTime = 0, writtenAt = 0 } = eras.at(-1) ?? {};
      const header = {
        ...NO_CONTENTS,
        journal,
        skipped,
        bootId,
        bootTime,
        writtenAt,
        firstSeq: lastSeq + 1,
        lastSeq,
        dropReason: manifest.dropReason ?? undefined,
      };
      runs.push({ header, read: () => [] });
    }
    this.host = manifest?.host ?? "";
    this.discardReason = manifest ? (manifest.discardReason ?? undefined) : "overflow";
    this.segments = segments;
    // Readers take the last run for the end of the journal, so one that the flash has passed must go.
    const sealedSeq = (await newestHeader(segments))?.lastSeq ?? 0;
    this.runs = runs.filter(({ header }) => header.lastSeq >= sealedSeq);
  }

  async waitForMore(_seq: number, signal: AbortSignal): Promise<void> {
    await sleep(this.world.clock, POLL_MS, signal);
    await this.refresh();
  }
}

/** Reads a store from outside the agent, changing nothing. With a run folder, the stage is included. */
export async function openDiskView(
  world: Pick<World, "flash" | "ram" | "clock">,
  dir: string,
  runFolder?: string,
): Promise<JournalView> {
  const view = new DiskView(world, dir, runFolder);
  await view.refresh();
  return view;
}

/** The histories that a pulled copy's gateway has left. Each goes on from the number in `after`. */
export async function openEarlierViews(
  world: Pick<World, "flash" | "ram" | "clock">,
  dir: string,
): Promise<{ view: JournalView; after: number }[]> {
  const views = await Promise.all(
    (await listEarlierHistories(world.flash, dir)).map((one) => openDiskView(world, one)),
  );
  return views.flatMap((view) => (view.segments[0] ? { view, after: view.segments[0].firstSeq - 1 } : []));
}
