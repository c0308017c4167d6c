/** A journal as its readers see it: inside the agent, from another process, or on a card taken from a gateway. */
import { isPlainlyUnset, sleep } from "../platform/clock.js";
import type { World } from "../platform/world.js";
import type { LogRecord } from "../record/record.js";
import { storeFolders } from "./folders.js";
import { NO_CONTENTS, type DropReason, type Era } from "./header.js";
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
  /** Makes readable what was stored before it could be decoded. One record for one, under the same number. */
  reveal?: (records: LogRecord[]) => LogRecord[];
  /** Looks again, after a segment has turned out to be gone. */
  refresh(): Promise<void>;
  /** Resolves when there may be records after `seq`, or when the signal aborts. */
  waitForMore(seq: number, signal: AbortSignal): Promise<void>;
}

/** The latest opinion of when each boot of the gateway began. Earlier records are re-dated to agree with it. */
export class BootTimes {
  readonly #latest = new Map<string, number>();

  /** Give eras oldest first. A clock that falls back to 1970 is not believed. */
  learn(era: Era): void {
    if (!isPlainlyUnset(era.bootTime) || !this.#latest.has(era.bootId)) this.#latest.set(era.bootId, era.bootTime);
  }

  correctionMs(era: Era): number {
    return (this.#latest.get(era.bootId) ?? era.bootTime) - era.bootTime;
  }
}

const POLL_MS = 200;

class DiskView implements JournalView {
  host = "";
  segments: Segment[] = [];
  runs: Run[] = [];
  discardReason: DropReason | undefined;
  bootTimes = new BootTimes();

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
      const { journal, skipped, lastSeq } = manifest;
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
