/**
 * Moves closed runs from the stage to flash, and owns every other write to flash, one job at a time.
 * When the flash fails it keeps trying, and meanwhile holds the stage to its bound.
 */
import { isPlainlyUnset, type CancelTimer } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { Wakeup } from "../platform/wakeup.js";
import type { World } from "../platform/world.js";
import { isErrorLevel, LEVEL_RANK } from "../record/level.js";
import type { LogRecord } from "../record/record.js";
import { encodeBlock } from "./block.js";
import { packRecords } from "./columns.js";
import { DailyCount } from "./daily-count.js";
import { storeFolders } from "./folders.js";
import { FORMAT_VERSION, holdsChatter, holdsErrors, thinnedHeader, type DropReason, type RunHeader } from "./header.js";
import { writeManifest, type Manifest } from "./manifest.js";
import type { Consumers, JournalOptions } from "./options.js";
import { indexSlot, type Recovered } from "./recovery.js";
import { listSegments, newestHeader } from "./segment.js";
import type { Stage, StagedRun } from "./stage.js";
import type { Changes, State } from "./state.js";
import { Store } from "./store.js";

/** The most text that waits in RAM for flash that is failing, full or slow. */
export const STAGE_LIMIT_BYTES = 8 * 1024 * 1024;
const RETRY_MS = { first: 500, longest: 5000 };
/** A write that takes this long counts as failing, so that capture does not wait on it for ever. */
const STUCK_MS = 10_000;

export type FlashState = { is: "ok" } | { is: "full" } | { is: "failing"; error: string; retryMs: number };

export interface SealerEvents {
  consumers(): Consumers;
  /** A run has left the stage: whole, or with records dropped. */
  settled(run: StagedRun, whole: boolean): void;
  changed(): void;
}

export class Sealer {
  readonly store: Store;
  readonly writtenToday: DailyCount;
  flash: FlashState = { is: "ok" };
  discardReason: DropReason | undefined;
  /** Records that never reached flash, since the start. */
  dropped = 0;
  written = 0;
  readonly storeTurnedUp = new Wakeup();
  readonly #storeWasSeen: boolean;
  readonly #state: State;
  readonly #sealedAtStart: number;
  #manifest: Manifest | undefined;
  #jobs: Promise<unknown> = Promise.resolve();
  #sealing: StagedRun | undefined;
  #cancelRetry: CancelTimer | undefined;
  #unsaved: { afterSeq: number; changes: Changes } | undefined;

  constructor(
    private readonly world: World,
    private readonly options: JournalOptions,
    recovered: Recovered,
    private readonly stage: Stage,
    private readonly events: SealerEvents,
  ) {
    this.#state = recovered.state;
    this.#sealedAtStart = recovered.sealedSeq;
    this.#storeWasSeen = recovered.storeWasSeen;
    this.discardReason = recovered.discardReason;
    this.writtenToday = new DailyCount(world.clock, this.#state.slot("written"));
    this.store = new Store(
      world,
      storeFolders(options.dir).segments,
      options,
      {
        mayDiscard: (lastSeq) => options.overflow === "discard_oldest" || lastSeq <= events.consumers().deliveredSeq(),
        discarding: (reason) => this.#noteDiscard(reason),
        indexed: (segment) => indexSlot(this.#state, segment.name).set(segment.summary),
      },
      recovered.segments,
    );
  }

  get isBudgetSpent(): boolean {
    return this.writtenToday.bytes >= (this.options.budgetBytesPerDay ?? Infinity);
  }

  /** Resolves when the jobs asked for so far have ended, well or not. */
  idle(): Promise<unknown> {
    return this.#jobs;
  }

  /** Marks the store as in use, so that the next start can tell a power cut from a clean stop. */
  async openManifest(): Promise<boolean> {
    await this.#enqueue(() => this.#openManifest());
    return this.#manifest !== undefined;
  }

  /** Seals the closed runs. Call it right after closing one, so that no saved state is ahead of it. */
  seal(): void {
    if (this.stage.open.header.count === 0 && !this.#unsaved) {
      const changes = this.#state.takeChanges();
      this.#unsaved = changes && { afterSeq: this.stage.open.header.lastSeq, changes };
    }
    this.#holdStageToItsBound();
    if (!this.#cancelRetry) void this.#enqueue(() => this.#sealClosedRuns());
  }

  roll(): void {
    void this.#enqueue(() => this.store.roll());
  }

  shrink(): void {
    void this.#enqueue(() => this.store.shrink());
  }

  expire(maxAgeMs: number, correct: (header: RunHeader) => number): void {
    const now = this.world.clock.now();
    if (!isPlainlyUnset(now)) void this.#enqueue(() => this.store.expire(now - maxAgeMs, correct));
  }

  /** Targets have moved on, so a full journal may have room again. */
  retryIfFull(): void {
    if (this.flash.is !== "full") return;
    if (this.stage.runs.length > 1) this.seal();
    else this.#setFlash({ is: "ok" });
  }

  /** Seals what it can. What it cannot stays in the run directory for the next start. */
  async close(): Promise<void> {
    await this.#enqueue(async () => {
      await this.#sealClosedRuns();
      await this.store.roll();
      if (this.stage.runs.length > 1) return;
      const changes = this.#state.takeChanges(true);
      if (changes) await this.#state.save(changes);
      await this.#writeManifest(this.#describeNow(true));
    });
    this.#cancelRetry?.();
    await this.store.roll();
    await this.#state.close();
  }

  #enqueue(job: () => Promise<unknown>): Promise<unknown> {
    return (this.#jobs = this.#jobs.then(async () => {
      const cancel = this.world.clock.after(STUCK_MS, () =>
        this.#setFlash({ is: "failing", error: "a write does not return", retryMs: 0 }),
      );
      await job().catch((error) => this.#failed(error));
      cancel();
    }));
  }

  #failed(error: unknown): void {
    const lastMs = this.flash.is === "failing" ? this.flash.retryMs : 0;
    const retryMs = Math.min(RETRY_MS.longest, Math.max(RETRY_MS.first, lastMs * 2));
    this.#setFlash({ is: "failing", error: errorMessage(error), retryMs });
    this.#cancelRetry?.();
    this.#cancelRetry = this.world.clock.after(retryMs, () => {
      this.#cancelRetry = undefined;
      this.seal();
    });
  }

  #setFlash(flash: FlashState): void {
    const before = this.flash.is;
    this.flash = flash;
    if (before === flash.is) return;
    const { diagnose } = this.world;
    if (flash.is === "failing")
      diagnose(
        `store: cannot write ${this.options.dir}: ${flash.error}. Capture and forwarding go on from RAM. [STORE_FAILING]`,
      );
    if (before === "failing") diagnose("store: writing again");
    this.events.changed();
  }

  async #openManifest(): Promise<void> {
    if (this.#manifest) return;
    const { flash } = this.world;
    const folders = storeFolders(this.options.dir);
    if (!this.#storeWasSeen && (await newestHeader(await listSegments(flash, folders.segments)))) {
      // This run's numbers started anew, and would be mixed up with the ones there.
      this.storeTurnedUp.wake();
      throw new Error("it holds a journal that could not be read at the start");
    }
    if ((await flash.sizeOf(folders.state)) !== undefined) await flash.remove(folders.state);
    await flash.makeFolder(folders.segments);
    await flash.makeFolder(folders.state);
    await flash.syncFolder(this.options.dir);
    await this.#writeManifest(this.#describeNow(false));
  }

  #describeNow(closed: boolean): Manifest {
    const { journal, skipped, lastSeq, dropReason } = this.stage.open.header;
    return {
      version: FORMAT_VERSION,
      journal,
      host: this.options.host,
      lastSeq,
      skipped,
      closed,
      discardReason: this.discardReason,
      dropReason,
    };
  }

  async #writeManifest(manifest: Manifest): Promise<void> {
    const folders = storeFolders(this.options.dir);
    await this.world.flash.makeFolder(folders.state);
    await writeManifest(this.world.flash, folders.manifest, manifest);
    this.#manifest = manifest;
  }

  async #noteDiscard(discardReason: DropReason): Promise<void> {
    if (this.discardReason === discardReason) return;
    this.discardReason = discardReason;
    // Only a label is at stake, and discarding may be what makes room for it.
    if (this.#manifest) await this.#writeManifest({ ...this.#manifest, discardReason }).catch(() => {});
  }

  async #sealClosedRuns(): Promise<void> {
    await this.#openManifest();
    while (this.stage.runs.length > 1) {
      const run = (this.#sealing = this.stage.runs[0]!);
      const writtenBefore = this.store.writtenBytes;
      const outcome = await this.#sealRun(run).finally(() => (this.#sealing = undefined));
      this.writtenToday.add(this.store.writtenBytes - writtenBefore);
      this.#setFlash({ is: outcome.reason === "overflow" ? "full" : "ok" });
      if (outcome.reason === "overflow" && this.options.overflow === "block") return;
      this.#settle(run, outcome.stored, outcome.reason);
    }
    if (this.flash.is === "failing") this.#setFlash({ is: "ok" });
    if (this.#unsaved && this.stage.runs[0]!.header.firstSeq > this.#unsaved.afterSeq) {
      await this.#state.save(this.#unsaved.changes);
      this.#unsaved = undefined;
    }
  }

  /** Stores as much of the run as the budget and the overflow policy allow. */
  async #sealRun(run: StagedRun): Promise<{ stored: number; reason?: DropReason }> {
    const { header } = run;
    if (header.count === 0 || header.lastSeq <= this.#sealedAtStart) return { stored: header.count };
    const storeOnly = async (
      keep: (record: LogRecord) => boolean,
      reason: DropReason,
    ): Promise<{ stored: number; reason: DropReason }> => {
      const left = run.read().filter(keep);
      const thinned = thinnedHeader(header, left, reason);
      if (left.length === 0) return { stored: 0, reason };
      const fitted = await this.store.append(thinned, encodeBlock(thinned, packRecords(left)), true);
      return fitted ? { stored: left.length, reason } : { stored: 0, reason: "overflow" };
    };
    if (this.isBudgetSpent) return storeOnly((record) => LEVEL_RANK[record.level] >= LEVEL_RANK.warn, "write_budget");
    const blocks = this.options.overflow === "block";
    if (await this.store.append(header, encodeBlock(header, run.packed()), blocks)) return { stored: header.count };
    return storeOnly((record) => !blocks && isErrorLevel(record.level), "overflow");
  }

  #settle(run: StagedRun, stored: number, reason: DropReason | undefined): void {
    this.written += stored;
    this.dropped += run.header.count - stored;
    this.stage.remove(run, stored === 0 ? (reason ?? run.header.dropReason) : undefined);
    this.events.settled(run, stored === run.header.count);
  }

  /** Thins the oldest runs to their errors, and drops those too once they pass a tenth of the bound. */
  #holdStageToItsBound(): void {
    const reason = this.flash.is === "full" ? "overflow" : "flash";
    const isError = (record: LogRecord): boolean => isErrorLevel(record.level);
    while (this.stage.textBytes > STAGE_LIMIT_BYTES) {
      const closed = this.stage.runs.slice(0, -1).filter((run) => run !== this.#sealing);
      const chatter = closed.findIndex((run) => holdsChatter(run.header));
      const errorBytes = closed.slice(0, Math.max(0, chatter)).reduce((sum, run) => sum + run.textBytes, 0);
      const victim = closed[errorBytes > STAGE_LIMIT_BYTES / 10 ? 0 : Math.max(0, chatter)];
      if (!victim) return;
      const left = holdsErrors(victim.header) && victim === closed[chatter] ? victim.read().filter(isError) : [];
      this.dropped += victim.header.count - left.length;
      this.stage.thin(victim, left, reason);
      if (left.length === 0) this.stage.remove(victim, reason);
    }
  }
}
