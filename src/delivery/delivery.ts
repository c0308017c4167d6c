/**
 * The one loop that every target runs on: batch, write, and on failure retry, split or give up with a gap.
 * Each target has its own, so a stuck one delays no other. The cursor moves only on an acknowledgement.
 */
import type { Journal } from "../journal/journal.js";
import { atMost, isPlainlyUnset, sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { isHole } from "../record/gap.js";
import type { LogRecord } from "../record/record.js";
import { BatchSize } from "./batch-size.js";
import { Blockage } from "./blockage.js";
import { Courier } from "./courier.js";
import { Inquiry } from "./inquiry.js";
import { isMetered, Metering, type Turn } from "./metering.js";
import type { DeliveryOptions } from "./options.js";
import { Queue } from "./queue.js";
import { probeRecord, TakesNothing, type WriteOutcome } from "./refusal-judge.js";
import { EVERYTHING, type Route } from "./route.js";
import type { TargetStatus } from "./status.js";
import { isTurnedDown, TargetError, type PartlyTaken, type Target } from "./target.js";

const LONGEST_RETRY_AFTER_MS = 3_600_000;
const CLOCK_POLL_MS = 250;
/** New records are read together, but no later than this: `status` counts unread ones as owed, whatever the rules say. */
const LONGEST_UNREAD_MS = 1000;
/** An inquiry outlasts so many failures in a row, or a throttle would never let one end. */
const INQUIRY_FAILURES = 8;

export class Delivery {
  readonly queue: Queue;
  readonly #metering: Metering | undefined;
  /** What is being sent. Only on a metered link is it ever other than the whole queue. */
  #turn: Turn;
  #state: TargetStatus["state"] = "idle";
  #lastError: string | undefined;
  #failures = 0;
  /** Whether a write has failed, and nothing owed was taken since. The watchdog must not take that for being stuck. */
  #isHeldUp = false;
  /** Whether the last turn sent less than a batch could have held. */
  #isUnderWay = false;
  #isFinishing = false;
  readonly #courier: Courier;
  readonly #batchSize = new BatchSize();
  readonly #inquiry = new Inquiry({
    write: (records, isPatient) => this.#writeForInquiry(records, isPatient),
    owes: (record) => this.#turn.queue.owes(record),
    pause: () => sleep(this.world.clock, 2 * this.options.retry.delay, this.#stopped.signal),
    giveUp: (verdicts) => this.#giveUp(verdicts),
    createProbe: () => probeRecord(this.world.clock.now(), this.journal.host, this.journal.id),
  });
  readonly #blockage = new Blockage(() => this.#write([this.#inquiry.judge.smallControl()], false));
  /** Aborts when batches should no longer wait to fill. */
  #hurry = new AbortController();
  readonly #draining = new AbortController();
  readonly #stopped = new AbortController();
  readonly #running: Promise<unknown>;

  constructor(
    readonly name: string,
    private readonly target: Target,
    private readonly options: DeliveryOptions,
    private readonly journal: Journal,
    private readonly world: World,
    route: Route = EVERYTHING,
  ) {
    this.queue = new Queue(journal, journal.state.slot(`cursor/${name}`), options, route, world.clock);
    this.#courier = new Courier(target, options, world.clock, this.#stopped.signal, (records, partly) =>
      this.#acknowledged(records, partly),
    );
    this.#turn = { queue: this.queue, maxBytes: Infinity };
    if (isMetered(options))
      this.#metering = new Metering(name, target, options, this.queue, journal, world.clock, route, () => this.flush());
    this.#running = Promise.all([this.#run(), this.#watchLimit()]);
  }

  get isRetrying(): boolean {
    return this.#failures > 0;
  }

  status(): TargetStatus {
    const { queued, discarded } = this.queue.counts();
    const ahead = this.#metering?.errors.counts() ?? { delivered: 0, queued: 0, discarded: 0 };
    const isInTrouble = this.isRetrying || this.#isHeldUp || this.#courier.writer.isPatient;
    const waiting = isInTrouble ? undefined : (this.queue.aside.problem ?? this.queue.owedGaps.problem);
    return {
      state: this.#metering?.hold ?? (isInTrouble || (waiting && this.#state === "idle") ? "retrying" : this.#state),
      delivered: this.queue.delivered + ahead.delivered,
      queued: Math.max(0, queued + ahead.queued),
      discarded: discarded + ahead.discarded,
      last_error: waiting ?? this.#lastError,
      ...(this.target.wireBytes && { wire_bytes: this.target.wireBytes() }),
      ...(this.options.upload_budget && { budget_left_bytes: this.#metering!.budgetLeftBytes }),
    };
  }

  /** Sends what is waiting now, without waiting for the batch to fill or for the next retry. */
  flush(): void {
    this.#hurry.abort();
    if (!this.#draining.signal.aborted) this.#hurry = new AbortController();
  }

  /**
   * Goes on for up to `graceMs` while the upstream keeps answering. The rest stays queued for the next run.
   * A batch that is then under way gets `finishMs` more, so that it need not be sent again.
   */
  async stop(graceMs: number, finishMs = 0): Promise<void> {
    this.#draining.abort();
    this.flush();
    await atMost(this.world.clock, graceMs, this.#running);
    this.#isFinishing = true;
    if (finishMs > 0) await atMost(this.world.clock, finishMs, this.#running);
    this.#stopped.abort(new Error("stopped"));
    await this.#running;
    const closing = Promise.resolve().then(() => this.target.close?.());
    await atMost(this.world.clock, Math.max(graceMs, 1000), closing).catch((error) => this.#report(error));
    this.#metering?.stop();
  }

  async #run(): Promise<void> {
    await this.#waitForClock();
    while (!this.#stopped.signal.aborted && this.#state !== "waiting_for_clock") {
      try {
        if (this.#metering) await this.#metering.followClock();
        await this.#waitForBatch();
        if (this.queue.length === 0 || this.#isFinishing) return;
        this.#state = "sending";
        const turn = this.#metering
          ? await this.#metering.nextTurn(this.#hurry.signal, this.#stopped.signal)
          : this.#turn;
        if (this.#isFinishing) return;
        if (turn) await this.#sendBatch((this.#turn = turn));
        else if (this.#draining.signal.aborted && this.#metering?.hold) return;
      } catch (error) {
        if (this.#draining.signal.aborted) return;
        if (error instanceof TakesNothing) this.#courier.writer.countFailure();
        await this.#backOff(error);
      }
    }
  }

  async #waitForClock(): Promise<void> {
    const { clock } = this.world;
    const until = clock.monotonic() + this.options.clock_wait;
    // The journal's opinion counts, not the clock's: records are re-dated only once it has seen the step.
    while (isPlainlyUnset(this.journal.bootTime + clock.uptime()) && clock.monotonic() < until) {
      this.#state = "waiting_for_clock";
      if (this.#draining.signal.aborted) return;
      await sleep(clock, CLOCK_POLL_MS, this.#draining.signal);
    }
    this.#state = "idle";
  }

  /** The limit has to follow the journal even while a write hangs. */
  async #watchLimit(): Promise<void> {
    const { limit } = this.queue;
    const { signal } = this.#draining;
    while (limit && !signal.aborted) {
      await limit.catchUp().catch(() => sleep(this.world.clock, this.options.retry.delay, signal));
      await this.journal.waitForMore(limit.seenSeq, signal);
    }
  }

  async #waitForBatch(): Promise<void> {
    const { clock } = this.world;
    // What is left of a batch, or of a backlog, has waited already.
    let dueAt =
      this.isRetrying || (this.queue.length > 0 && this.#isUnderWay) || this.#metering?.isBehind ? 0 : Infinity;
    const { delay } = this.options.batch;
    let unreadSince: number | undefined;
    for (let hurry = this.#hurry.signal; !(await this.queue.fill(this.#stopped.signal));) {
      const isEmpty = this.queue.length === 0;
      if (isEmpty) this.#isHeldUp = false;
      else dueAt = Math.min(dueAt, (unreadSince ?? clock.monotonic()) + delay);
      const mustGo =
        hurry.aborted || clock.monotonic() >= dueAt || this.queue.limit?.blocksSources || this.journal.isBlocked;
      if (this.#draining.signal.aborted || (!isEmpty && mustGo)) return;
      hurry = this.#hurry.signal;
      this.#state = "idle";
      const mayBeFull = this.queue.watchFilling();
      const waitMs = isEmpty ? this.queue.aside.restMs : dueAt - clock.monotonic();
      await this.journal.waitForMore(this.queue.readSeq, hurry, waitMs);
      unreadSince = clock.monotonic();
      const restMs = Math.min(dueAt - unreadSince, delay, LONGEST_UNREAD_MS);
      // A limit has to see each record as it comes, since it may have to stop the sources.
      if (restMs > 0 && !this.queue.limit)
        await this.journal.waitUntil(() => mayBeFull() || this.journal.isBlocked, hurry, restMs);
    }
  }

  /** Throws when the upstream should be tried again later. */
  async #sendBatch({ queue, maxBytes }: Turn): Promise<void> {
    const batch = queue.peek(this.#batchSize.limit, Math.min(maxBytes, this.#courier.link.maxBytes));
    const { length } = queue;
    const isCutShort = this.#batchSize.limit < length || this.#courier.link.maxBytes < this.options.batch.max_bytes;
    const hasMoved = (): boolean => queue.length < length;
    this.#isUnderWay = true;
    const holdsOthersUp = length > 1 || this.queue.length > 1 || this.journal.lastSeq > this.queue.readSeq;
    if (holdsOthersUp && queue.aside.hasRoom) await this.#blockage.checkLink(batch);
    const startedAt = this.world.clock.monotonic();
    const failure = await this.#write(batch).catch((error: unknown) => {
      if (this.#stopped.signal.aborted) throw error;
      if (batch[0] === queue.aside.onTrial || this.#blockage.isProvenBy(batch, error))
        this.#putAside(batch[0]!, error, this.world.clock.monotonic() - startedAt);
      if (hasMoved()) return { throttle: error };
      throw error;
    });
    if (!failure) {
      this.#isUnderWay = isCutShort;
      this.#batchSize.acknowledged(batch.length);
      return this.queue.owedGaps.wakeIfRested();
    }
    // An upstream that takes a part is not down, so the wait does not grow.
    if ("throttle" in failure) {
      if (errorMessage(failure.throttle) !== this.#lastError) this.#report(failure.throttle);
      return this.#waitAfter(failure.throttle, 1);
    }
    if (!this.isRetrying) this.#lastError = failure.message;
    // Where messages are answered one by one, the oldest that is left is the likely cause.
    if (hasMoved() || failure.failure === "unanswered" || batch.length === 1) this.#batchSize.startSmall();
    else if (failure.failure === "too_large") this.#batchSize.turnedDown(batch.length);
    else this.#batchSize.search(batch.length);
    if (batch.length === 1) await this.#inquiry.hold(queue.peek(Infinity), failure);
  }

  /** Gives the error when the upstream turns the records down, and throws any other. */
  async #write(records: readonly LogRecord[], isOwed = true): Promise<WriteOutcome> {
    const write = (): Promise<void> =>
      isOwed ? this.#courier.deliver(records, this.#turn.queue) : this.#courier.ask(records);
    try {
      await (this.#metering ? this.#metering.meter(records, write) : write());
      return undefined;
    } catch (error) {
      this.#isHeldUp = true;
      if (isTurnedDown(error)) return error;
      throw error;
    }
  }

  async #writeForInquiry(records: readonly LogRecord[], isPatient: boolean): Promise<WriteOutcome> {
    const { queue } = this.#turn;
    for (let tries = 1; ; tries++) {
      if (this.#isFinishing) throw new Error("stopped");
      if ((await this.#metering?.admits(records[0]!, queue, this.#stopped.signal)) === false)
        throw new Error("the upload_budget ran out during the search for a refused record");
      try {
        return await this.#write(records, queue.owes(records[0]!));
      } catch (error) {
        if (!isPatient || tries === INQUIRY_FAILURES || this.#draining.signal.aborted) throw error;
        this.#lastError = errorMessage(error);
        await this.#waitAfter(error, tries);
      }
    }
  }

  #giveUp(verdicts: ReadonlyMap<LogRecord, TargetError>): void {
    const { queue } = this.#turn;
    this.#failures = 0;
    const records = [...verdicts.keys()].filter((record) => !isHole(record));
    for (const [record, { message }] of verdicts) if (isHole(record)) queue.keepTrying(record, message);
    if (records.length === 0) return;
    const reasonOf = (record: LogRecord): string | undefined =>
      verdicts.get(record) && (verdicts.get(record)!.failure === "too_large" ? "too_large" : "refused");
    for (const reason of ["too_large", "refused"]) queue.discard((record) => reasonOf(record) === reason, reason);
    const [first] = records as [LogRecord];
    const which = records.length === 1 ? `record ${first.seq}` : `${records.length} records from ${first.seq} on`;
    this.#lastError = verdicts.get(first)!.message;
    this.world.diagnose(`target "${this.name}": gave up ${which}: ${this.#lastError}`);
  }

  #putAside(record: LogRecord, error: unknown, triedMs: number): void {
    const { queue } = this.#turn;
    if (record !== queue.aside.onTrial) {
      this.world.diagnose(
        `target "${this.name}": the link does not carry record ${record.seq}, so later ones go first`,
      );
      this.#courier.writer.forgetPatience();
    }
    this.#failures = 0;
    queue.putAside(record, errorMessage(error), triedMs);
  }

  #acknowledged(records: readonly LogRecord[], partly: PartlyTaken | undefined): void {
    if (this.isRetrying) this.world.diagnose(`target "${this.name}": delivering again`);
    this.#failures = 0;
    this.#isHeldUp = false;
    if (!partly?.rejected) {
      if (this.target.storesElsewhere) this.journal.storedElsewhere(records);
      return this.#inquiry.accepted(records);
    }
    const problem = `records were rejected: ${partly.reason}`;
    if (problem !== this.#lastError) this.world.diagnose(`target "${this.name}": ${problem}`);
    this.#lastError = problem;
  }

  async #backOff(error: unknown): Promise<void> {
    const { count } = this.options.retry;
    if (!this.isRetrying || errorMessage(error) !== this.#lastError) this.#report(error);
    const tries = ++this.#failures;
    if (count !== undefined && tries % (count + 1) === 0) {
      const { queue, maxBytes } = this.#turn;
      const batch = new Set(queue.peek(this.#batchSize.limit, maxBytes));
      queue.discard((record) => batch.has(record), "retry_count");
    }
    await this.#waitAfter(error, tries);
  }

  async #waitAfter(error: unknown, tries: number): Promise<void> {
    const { delay, max_delay } = this.options.retry;
    // Jitter keeps a fleet from coming back all at once.
    const backoffMs = Math.min(max_delay, delay * 2 ** Math.min(tries - 1, 40)) * (0.5 + this.world.random() / 2);
    const askedMs = Math.min((error instanceof TargetError && error.retryAfterMs) || 0, LONGEST_RETRY_AFTER_MS);
    await sleep(this.world.clock, Math.max(backoffMs, askedMs), this.#hurry.signal);
  }

  #report(error: unknown): void {
    this.#lastError = errorMessage(error);
    this.world.diagnose(`target "${this.name}": ${this.#lastError}. Its records stay queued.`);
  }
}
