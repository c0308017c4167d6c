/**
 * Moves closed runs from the stage to flash, and owns every other write to flash, one job at a time.
 * When the flash fails it keeps trying, and meanwhile holds the stage to its bound.
 */
import type { CancelTimer } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { LEVEL_RANK } from "../record/level.js";
import type { LogRecord } from "../record/record.js";
import { encodeBlock } from "./block.js";
import { packRecords } from "./columns.js";
import { DailyCount } from "./daily-count.js";
import { storeFolders } from "./folders.js";
import {
  holdsChatter,
  holdsErrors,
  holdsEvent,
  outlivesChatter,
  thinnedHeader,
  type DropReason,
  type RunHeader,
} from "./header.js";
import { ManifestKeeper } from "./manifest-keeper.js";
import { outageLimitBytes, STAGE_LIMIT_BYTES, type Consumers, type JournalOptions } from "./options.js";
import { indexSlot, type Recovered } from "./recovery.js";
import type { Segment } from "./segment.js";
import type { Stage, StagedRun } from "./stage.js";
import type { Changes, State } from "./state.js";
import { Store } from "./store.js";

const RETRY_MS = { first: 500, longest: 5000 };
/** A write that takes this long counts as failing, so that capture does not wait on it for ever. */
const STUCK_MS = 10_000;

export type FlashState = { is: "ok" } | { is: "full" } | { is: "failing"; error: string; retryMs: number };

interface Outcome {
  stored: number;
  /** Why not all were stored. */
  reason?: DropReason;
  /** No discarding would make room for it, so the journal is not to wait for that. */
  isTooLarge?: boolean;
}

export interface SealerEvents {
  consumers(): Consumers;
  /** A run has left the stage: whole, or with records dropped. */
  settled(run: StagedRun, whole: boolean): void;
  changed(): void;
  discarding(segment: Segment): void;
}

export class Sealer {
  readonly store: Store;
  readonly writtenToday: DailyCount;
  flash: FlashState = { is: "ok" };
  readonly manifest: ManifestKeeper;
  /** Records that never reached flash, since the start. */
  dropped = 0;
  written = 0;
  readonly #state: State;
  #sealedAtStart: number;
  readonly #unsynced: Segment[];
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
    this.#unsynced = recovered.unsynced;
    this.manifest = new ManifestKeeper(world.flash, options, recovered, stage);
    this.writtenToday = new DailyCount(world.clock, this.#state.slot("written"));
    this.store = new Store(
      world,
      storeFolders(options.dir).segments,
      options,
      {
        mayDiscard: (lastSeq) => options.overflow === "discard_oldest" || lastSeq <= events.consumers().deliveredSeq(),
        discarding: (reason, segment) => {
          events.discarding(segment);
          this.manifest.discardReason = reason;
          return this.manifest.saveDiscardReason();
        },
        discarded: () => this.manifest.saveDiscardReason(),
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

  /** Comes before any record or reader. */
  async open(): Promise<void> {
    await this.#enqueue(async () => {
      await this.manifest.open();
      // With no room for a copy, the segments can still go whole.
      await this.store.splitOversized().catch(() => {});
    });
  }

  /** Seals the closed runs. Call it right after closing one, so that no saved state is ahead of it. */
  seal(): void {
    if (this.stage.open.header.count === 0 && !this.#unsaved) {
      const changes = this.#state.takeChanges(this.stage.open.header.lastSeq);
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

  expire(choose: (segments: readonly Segment[]) => Segment[]): void {
    void this.#enqueue(() => this.store.expire(choose(this.store.segments)));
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
      const changes = this.#state.takeChanges(this.stage.open.header.lastSeq, true);
      if (changes) await this.#state.save(changes);
      await this.manifest.close();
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

  async #sealClosedRuns(): Promise<void> {
    await this.manifest.open();
    // A run must not leave the stage on the word of a block that a power cut could still take.
    for (const segment of this.#unsynced.splice(0))
      await this.store.resync(segment).catch(() => (this.#sealedAtStart = 0));
    while (this.stage.runs.length > 1) {
      const run = (this.#sealing = this.stage.runs[0]!);
      const writtenBefore = this.store.writtenBytes;
      const outcome = await this.#sealRun(run).finally(() => (this.#sealing = undefined));
      this.writtenToday.add(this.store.writtenBytes - writtenBefore);
      const isFull = outcome.reason === "overflow" && !outcome.isTooLarge;
      this.#setFlash({ is: isFull ? "full" : "ok" });
      if (isFull && this.options.overflow === "block") return;
      this.#settle(run, outcome.stored, outcome.reason);
    }
    if (this.flash.is === "failing") this.#setFlash({ is: "ok" });
    if (this.#unsaved && this.stage.runs[0]!.header.firstSeq > this.#unsaved.afterSeq) {
      await this.#state.save(this.#unsaved.changes);
      this.#unsaved = undefined;
    }
  }

  /** Stores as much of the run as the budget and the overflow policy allow. */
  async #sealRun(run: StagedRun): Promise<Outcome> {
    const { header } = run;
    if (header.count === 0 || header.lastSeq <= this.#sealedAtStart) return { stored: header.count };
    const store = async (part: RunHeader, packed: Buffer, useLastTenth: boolean): Promise<Outcome> => {
      const block = encodeBlock(part, packed);
      if (block.length > this.store.largestBlockBytes) return { stored: 0, reason: "overflow", isTooLarge: true };
      const fitted = await this.store.append(part, block, useLastTenth);
      return fitted ? { stored: part.count } : { stored: 0, reason: "overflow" };
    };
    const storeOnly = async (keep: (record: LogRecord) => boolean, reason: DropReason): Promise<Outcome> => {
      const left = run.read().filter(keep);
      if (left.length === 0) return { stored: 0, reason };
      return { reason, ...(await store(thinnedHeader(header, left, reason), packRecords(left), true)) };
    };
    if (this.isBudgetSpent)
      return storeOnly(
        (record) => LEVEL_RANK[record.level] >= LEVEL_RANK.warn || outlivesChatter(record),
        "write_budget",
      );
    const blocks = this.options.overflow === "block";
    const whole = await store(header, run.packed(), blocks);
    return whole.reason && !whole.isTooLarge && !blocks ? storeOnly(outlivesChatter, "overflow") : whole;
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
    const limitBytes = this.flash.is === "failing" ? outageLimitBytes(this.options) : STAGE_LIMIT_BYTES;
    while (this.stage.textBytes > limitBytes) {
      const closed = this.stage.runs.slice(0, -1).filter((run) => run !== this.#sealing);
      const chatter = closed.findIndex((run) => holdsChatter(run.header) && !run.isThinned);
      const errorBytes = closed.slice(0, Math.max(0, chatter)).reduce((sum, run) => sum + run.textBytes, 0);
      const victim = closed[errorBytes > limitBytes / 10 ? 0 : Math.max(0, chatter)];
      if (!victim) return;
      const keepsSome =
        victim === closed[chatter] && (holdsErrors(victim.header) || holdsEvent(victim.header, "clock"));
      const left = keepsSome ? victim.read().filter(outlivesChatter) : [];
      this.dropped += victim.header.count - left.length;
      this.stage.thin(victim, left, reason);
      if (left.length === 0) this.stage.remove(victim, reason);
    }
  }
}
