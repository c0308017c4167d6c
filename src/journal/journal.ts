/**
 * The one place where records are kept: local history, every target's queue, and what a pull reads.
 *
 * - A record is in the stage before `append` returns, and readers see it at once.
 * - No number is issued twice under one journal id. Numbers rise through all the ids that a store has had.
 * - `append` never waits for flash and never fails. Whatever is dropped shows to readers as a gap.
 */
import { every, isPlainlyUnset, type CancelTimer } from "../platform/clock.js";
import { LogferryError } from "../platform/errors.js";
import { Wakeup } from "../platform/wakeup.js";
import type { World } from "../platform/world.js";
import { gapDraft } from "../record/gap.js";
import { AGENT_SOURCE, createRecord, textLength, type Draft, type LogRecord } from "../record/record.js";
import { BootTimes } from "./boot-times.js";
import { ClockWatch } from "./clock-watch.js";
import { originOf } from "./columns.js";
import { Damage } from "./damage.js";
import { describeStore } from "./describe.js";
import { Expiry } from "./expiry.js";
import { holdsErrors, NO_CONTENTS, type DropReason, type Era } from "./header.js";
import { outageLimitBytes, type Consumers, type JournalOptions } from "./options.js";
import { RecentRuns } from "./recent-runs.js";
import { recover, type Recovered } from "./recovery.js";
import { SealTimer } from "./seal-timer.js";
import { Sealer } from "./sealer.js";
import type { Segment } from "./segment.js";
import { Stage, type Run, type StagedRun } from "./stage.js";
import type { State } from "./state.js";
import type { StoreStatus } from "./status.js";
import { fitsAlone, storable } from "./storable.js";
import type { JournalView } from "./view.js";

const BLOCK_TEXT_BYTES = 256 * 1024;
/** Sources pause when this many runs wait for healthy flash. */
const BUSY_RUNS = 4;
const CLOCK_CHECK_MS = 2000;

export class Journal implements JournalView {
  readonly host: string;
  /** Lasts as long as the store, while `id` changes with most boots. */
  readonly storeId: string;
  readonly state: State;
  readonly bootTimes = new BootTimes();
  readonly damage = new Damage();
  consumers: Consumers = { deliveredSeq: () => Infinity, liveSeq: () => Infinity };
  reveal: JournalView["reveal"];
  readonly #stage: Stage;
  readonly #sealer: Sealer;
  readonly #clockWatch: ClockWatch;
  readonly #sealTimer: SealTimer;
  readonly #expiry: Expiry | undefined;
  readonly #appended = new Wakeup();
  readonly #settled = new Wakeup();
  readonly #startedAt: number;
  /** The last number that earlier runs of the agent left. */
  seqAtOpen = 0;
  /** Of all that has been appended since the start. */
  textBytes = 0;
  #era: Era;
  readonly #recent: RecentRuns;
  #cancelRoll: CancelTimer | undefined;
  #cancelClockCheck: CancelTimer | undefined;
  #closed = false;

  static async open(options: JournalOptions, world: World): Promise<Journal> {
    const recovered = await recover(world, options.dir, options.runFolder);
    const journal = new Journal(options, world, recovered);
    await journal.#start(recovered);
    return journal;
  }

  private constructor(
    readonly options: JournalOptions,
    private readonly world: World,
    recovered: Recovered,
  ) {
    const { clock } = world;
    this.host = options.host;
    this.storeId = recovered.store;
    this.state = recovered.state;
    this.#startedAt = clock.monotonic();
    this.#recent = new RecentRuns(outageLimitBytes(options));
    this.#sealTimer = new SealTimer(
      clock,
      options,
      () => this.#closeRunIfUseful(),
      () => this.consumers.deliveredSeq(),
    );
    if (this.#sealTimer.exposure) this.state.saveHalfAsOften();
    const eras = [
      ...recovered.segments.flatMap((segment) => segment.summary ?? []),
      ...recovered.runs.map((run) => run.header),
    ];
    for (const era of eras) this.bootTimes.learn(era);
    const earlier = [...eras, ...recovered.orphans.map((run) => run.header)];
    this.#clockWatch = new ClockWatch(clock, earlier.findLast((era) => era.bootId === clock.bootId)?.bootTime);
    const { journal, skipped, orphans } = recovered;
    const { bootId, bootTime } = orphans[0]?.header ?? { bootId: clock.bootId, bootTime: this.#clockWatch.bootTime };
    this.#era = { journal, skipped, bootId, bootTime };
    this.#stage = new Stage(world.ram, options.runFolder, recovered.store, recovered.runs);
    this.#sealer = new Sealer(world, options, recovered, this.#stage, {
      consumers: () => this.consumers,
      settled: (run, whole) => {
        this.#recent.add(run, whole);
        this.#recent.release(this.consumers.liveSeq());
        this.#settled.wake();
      },
      changed: () => {
        if (this.#sealer.flash.is === "ok" && this.#stage.open.header.count > 0) this.#sealTimer.atOnce();
        this.#settled.wake();
      },
      discarding: ({ summary, firstSeq }) => this.damage.forgetUpTo(summary?.lastSeq ?? firstSeq),
    });
    if (options.maxAgeMs !== undefined)
      this.#expiry = new Expiry(clock, options.maxAgeMs, this.bootTimes, this.#sealer);
  }

  async #start(recovered: Recovered): Promise<void> {
    const { clock } = this.world;
    // The new run's file comes after the manifest: alone, it would vouch for numbers that flash knows nothing of.
    this.#beginRun(recovered.lastSeq, recovered.dropReason, false);
    await this.#sealer.open();
    for (const orphan of recovered.orphans) this.#adopt(orphan);
    this.seqAtOpen = this.lastSeq;
    this.#beginEra({ bootId: clock.bootId, bootTime: this.#clockWatch.bootTime });
    this.state.onUrgent = () => {
      if (this.#closed) return;
      if (this.#stage.open.header.count === 0) this.#sealer.seal();
      else this.#sealTimer.withinSyncEvery();
    };
    this.#expiry?.clockSet(this.#era.bootTime);
    if (recovered.cutAt !== undefined)
      this.append([gapDraft({ reason: "power_cut", first: recovered.cutAt })], AGENT_SOURCE);
    if (recovered.orphansLack) this.append([gapDraft({ reason: recovered.orphansLack })], AGENT_SOURCE);
    this.#followClock(clock.now());
    this.#closeRun();
    this.#scheduleRoll();
    this.#cancelClockCheck = every(clock, CLOCK_CHECK_MS, () => this.#followClock(clock.now()));
  }

  /** Starts discarding by size and age. Call it once `consumers` is set, or it would see no record as owed. */
  startRetention(): void {
    this.#sealer.shrink();
    this.#expiry?.start();
  }

  get segments(): readonly Segment[] {
    return this.#sealer.store.segments;
  }

  get runs(): readonly Run[] {
    return [...this.#recent.runs, ...this.#stage.runs];
  }

  /** The runs that are not on flash yet. */
  get staged(): readonly Run[] {
    return this.#stage.runs;
  }

  /** Resolves if a store that was not there at the start turns up. Only a new start can take it over. */
  get storeTurnedUp(): Promise<void> {
    return this.#sealer.manifest.storeTurnedUp.wait();
  }

  get discardReason(): DropReason | undefined {
    return this.#sealer.manifest.discardReason;
  }

  get lastSeq(): number {
    return this.#stage.open.header.lastSeq;
  }

  /** Changes whenever earlier records are re-dated. */
  get bootTime(): number {
    return this.#era.bootTime;
  }

  get id(): string {
    return this.#era.journal;
  }

  /** Full of undelivered records, with `overflow: block`. */
  get isBlocked(): boolean {
    return this.#sealer.flash.is === "full" && this.options.overflow === "block";
  }

  /** Sources should pause: the journal is blocked, or healthy flash is behind. */
  get isBusy(): boolean {
    return this.isBlocked || (this.#stage.runs.length > BUSY_RUNS && this.#sealer.flash.is !== "failing");
  }

  /** Why new records would not all reach flash, if that is so. */
  get trouble(): string | undefined {
    const { flash, isBudgetSpent } = this.#sealer;
    if (flash.is === "failing") return flash.error;
    return flash.is === "full" ? "the journal is full" : isBudgetSpent ? "today's write_budget is spent" : undefined;
  }

  /** False for a record so large that it would be dropped even from an empty journal. */
  canHold(draft: Draft): boolean {
    return (
      textLength(draft) < BLOCK_TEXT_BYTES ||
      fitsAlone(draft, this.#stage.open.header, this.#sealer.store.largestBlockBytes)
    );
  }

  append(drafts: readonly Draft[], source: string): void {
    if (drafts.length === 0 || this.#closed) return;
    const now = this.world.clock.now();
    this.#followClock(now);
    const seqBefore = this.lastSeq;
    try {
      this.#stageAll(drafts, source, now);
    } catch {
      this.#stageAll(drafts.slice(this.lastSeq - seqBefore).map(storable), source, now);
    }
    this.#appended.wake();
  }

  /** Resolves once everything appended so far is on flash, and rejects if some of it will not be for now. */
  async sync(): Promise<void> {
    if (this.#closed) throw new LogferryError("STORE_NOT_SEALED", "cannot seal: the agent is stopping");
    const seq = this.lastSeq;
    const { dropped } = this.#sealer;
    if (this.#sealer.flash.is !== "failing") this.#closeRun();
    while (this.#stage.runs[0]!.header.firstSeq <= seq && this.#sealer.flash.is === "ok") await this.#settled.wait();
    if (this.#stage.runs[0]!.header.firstSeq <= seq || this.#sealer.dropped > dropped) {
      throw new LogferryError("STORE_NOT_SEALED", `cannot seal: ${this.trouble ?? "records were dropped"}`);
    }
  }

  async refresh(): Promise<void> {
    await this.#sealer.idle();
  }

  async waitForMore(seq: number, signal: AbortSignal, timeoutMs?: number): Promise<void> {
    if (this.lastSeq <= seq) await this.#appended.wait({ signal, timeoutMs, clock: this.world.clock });
  }

  /** Resolves once an append leaves the condition true. It is asked at each, so it must be cheap. */
  async waitUntil(isEnough: () => boolean, signal: AbortSignal, timeoutMs: number): Promise<void> {
    if (!isEnough()) await this.#appended.wait({ signal, timeoutMs, clock: this.world.clock, onlyIf: isEnough });
  }

  /** Resolves when a run has been sealed or a cursor has moved, or when the signal aborts. */
  waitForProgress(signal: AbortSignal): Promise<void> {
    return this.#settled.wait({ signal });
  }

  /** Targets call this with the records that an upstream has acknowledged in its own words. */
  storedElsewhere(records: readonly LogRecord[]): void {
    this.#sealTimer.exposure?.storedElsewhere(records);
  }

  /** Targets call this when their cursor has moved. */
  consumed(): void {
    this.#recent.release(this.consumers.liveSeq());
    this.#sealer.retryIfFull();
    this.#settled.wake();
  }

  status(): StoreStatus {
    return describeStore(this, this.#stage, this.#sealer, this.world.clock.monotonic() - this.#startedAt);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelClockCheck?.();
    this.#cancelRoll?.();
    this.#expiry?.stop();
    this.#closeRun();
    await this.#sealer.close();
    this.#sealTimer.cancel();
    this.#stage.close();
  }

  /** Throws on a draft that cannot be packed. Those that it has numbered by then are staged. */
  #stageAll(drafts: readonly Draft[], source: string, now: number): void {
    const blockBytes = Math.min(BLOCK_TEXT_BYTES, this.options.segmentBytes / 2);
    for (let index = 0; index < drafts.length;) {
      const { open } = this.#stage;
      const records: LogRecord[] = [];
      let textBytes = 0;
      let isFull = false;
      while (index < drafts.length && !isFull) {
        const length = textLength(drafts[index]!);
        // A huge record has a block to itself, so that it takes no others along if it cannot be stored.
        if ((isFull = length >= BLOCK_TEXT_BYTES && open.textBytes + textBytes > 0)) break;
        const seq = open.header.lastSeq + records.length + 1;
        records.push(createRecord(drafts[index++]!, source, now, this.host, this.#era.journal, seq));
        isFull = open.textBytes + (textBytes += length) >= blockBytes;
      }
      const hadErrors = holdsErrors(open.header);
      if (records.length > 0) this.#stage.append(records, textBytes, now);
      this.textBytes += textBytes;
      if (isFull) this.#closeRun();
      else if (holdsErrors(open.header) && !hadErrors) this.#sealTimer.urgently();
      if (this.#stage.open === open) this.#sealTimer.routinely(this.lastSeq);
    }
  }

  /** Its records get new numbers and keep their era, so that they are re-dated with the rest of their boot. */
  #adopt(orphan: StagedRun): void {
    const { bootId, bootTime, writtenAt } = orphan.header;
    this.#beginEra({ bootId, bootTime });
    const records = orphan
      .read()
      .map((record, index) => ({ ...record, origin: originOf(record), seq: this.lastSeq + index + 1 }));
    if (records.length > 0) this.#stage.append(records, orphan.textBytes, writtenAt);
    if (!this.#stage.runs.some((run) => run.path === orphan.path)) this.world.ram.remove(orphan.path);
  }

  #beginEra(clock: Pick<Era, "bootId" | "bootTime">): void {
    this.#era = { ...this.#era, ...clock };
    this.#beginRun(this.lastSeq);
  }

  #beginRun(lastSeq: number, dropReason?: DropReason, mirror = true): void {
    this.#sealTimer.exposure?.closed(lastSeq);
    this.bootTimes.learn({ ...this.#era, firstSeq: lastSeq + 1 });
    this.#stage.begin(
      { ...this.#era, ...NO_CONTENTS, firstSeq: lastSeq + 1, lastSeq, dropReason, writtenAt: this.world.clock.now() },
      mirror,
    );
  }

  #closeRun(): void {
    this.#sealTimer.cancel();
    if (this.#stage.open.header.count > 0) this.#beginRun(this.lastSeq);
    this.#sealer.seal();
  }

  #closeRunIfUseful(): boolean {
    // While a run is stuck, more small ones would only use up the run directory.
    if (this.#sealer.flash.is !== "ok" && this.#stage.runs.length > 1) return false;
    this.#closeRun();
    return true;
  }

  #scheduleRoll(): void {
    this.#cancelRoll?.();
    this.#cancelRoll = this.options.roll?.(() => {
      this.#closeRun();
      this.#sealer.roll();
    });
  }

  /** A step of the wall clock starts a new era, which re-dates the earlier ones of this boot. */
  #followClock(now: number): void {
    const stepMs = this.#clockWatch.takeStep(now);
    if (stepMs === 0) return;
    this.#beginEra({ bootId: this.#era.bootId, bootTime: this.#clockWatch.bootTime });
    this.#expiry?.clockSet(this.#era.bootTime);
    this.#sealer.seal();
    const message = `the clock stepped ${stepMs > 0 ? "forward" : "back"} by ${Math.abs(stepMs) / 1000} s`;
    this.append(
      [{ level: isPlainlyUnset(now) ? "warn" : "info", event: "clock", message, properties: { step_ms: stepMs } }],
      AGENT_SOURCE,
    );
    // Until this record is sealed, nothing on flash holds the correction.
    this.#sealTimer.urgently();
    this.#scheduleRoll();
  }
}
