/**
 * The one loop that every target runs on: batch, write, and on failure retry, split or give up with a gap.
 * Each target has its own, so a stuck one delays no other. The cursor moves only on an acknowledgement.
 */
import type { Journal } from "../journal/journal.js";
import { atMost, isPlainlyUnset, sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { isHole } from "../record/gap.js";
import { AGENT_SOURCE, createRecord, type LogRecord } from "../record/record.js";
import { BatchSize } from "./batch-size.js";
import { isMetered, Metering, type Turn } from "./metering.js";
import type { DeliveryOptions } from "./options.js";
import { Queue } from "./queue.js";
import { RefusalJudge, type WriteOutcome } from "./refusal-judge.js";
import { EVERYTHING, type Route } from "./route.js";
import type { TargetStatus } from "./status.js";
import { TargetError, type PartlyTaken, type Target } from "./target.js";
import { writeInTime } from "./timed-write.js";

const LONGEST_RETRY_AFTER_MS = 3_600_000;
const CLOCK_POLL_MS = 250;
const PROBE = { level: "debug", message: "probe: does the upstream take any record?" } as const;

export class Delivery {
  readonly queue: Queue;
  readonly #metering: Metering | undefined;
  /** What is being sent. Only on a metered link is it ever other than the whole queue. */
  #turn: Turn;
  #state: TargetStatus["state"] = "idle";
  #lastError: string | undefined;
  #failures = 0;
  #isFinishing = false;
  readonly #batchSize = new BatchSize();
  readonly #judge = new RefusalJudge(
    (records) => this.#tryWriting(records),
    () => createRecord(PROBE, AGENT_SOURCE, this.world.clock.now(), this.journal.host, this.journal.id, 0),
  );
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
    this.queue = new Queue(journal, journal.state.slot(`cursor/${name}`), options, route);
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
    return {
      state: this.#metering?.hold ?? (this.isRetrying ? "retrying" : this.#state),
      delivered: this.queue.delivered + ahead.delivered,
      queued: Math.max(0, queued + ahead.queued),
      discarded: discarded + ahead.discarded,
      last_error: this.#lastError,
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
    const isUnderWay = this.isRetrying || this.#batchSize.limit < this.queue.length || this.#metering?.isBehind;
    let dueAt = isUnderWay ? 0 : Infinity;
    for (let hurry = this.#hurry.signal; !(await this.queue.fill(this.#stopped.signal));) {
      const isEmpty = this.queue.length === 0;
      if (!isEmpty) dueAt = Math.min(dueAt, clock.monotonic() + this.options.batch.delay);
      const mustGo =
        hurry.aborted || clock.monotonic() >= dueAt || this.queue.limit?.blocksSources || this.journal.isBlocked;
      if (this.#draining.signal.aborted || (!isEmpty && mustGo)) return;
      hurry = this.#hurry.signal;
      this.#state = "idle";
      await this.journal.waitForMore(this.queue.readSeq, hurry, isEmpty ? undefined : dueAt - clock.monotonic());
    }
  }

  /** Throws when the upstream should be tried again later. */
  async #sendBatch({ queue, maxBytes }: Turn): Promise<void> {
    const batch = queue.peek(this.#batchSize.limit, maxBytes);
    const failure = await this.#tryWriting(batch);
    if (!(failure instanceof TargetError)) return this.#acknowledged(batch, failure);
    if (!this.isRetrying) this.#lastError = failure.message;
    this.#batchSize.turnedDown(batch.length);
    if (batch.length === 1) await this.#settleSuspect(batch[0]!, failure);
  }

  async #settleSuspect(suspect: LogRecord, failure: TargetError): Promise<void> {
    const outcome = await this.#judge.tryAgain(suspect, failure);
    if (!(outcome instanceof TargetError)) return this.#acknowledged([suspect], outcome);
    this.world.diagnose(`target "${this.name}": gave up record ${suspect.seq}: ${failure.message}`);
    this.#failures = 0;
    if (failure.failure === "refused") this.#batchSize.reset();
    // A gap that is refused cannot be replaced by yet another. It still counts in status.
    if (isHole(suspect)) this.#turn.queue.settle(1);
    else this.#turn.queue.discard((_, index) => index === 0, failure.failure);
  }

  /** Gives the error when the upstream turns the records down, and throws any other. */
  async #tryWriting(records: readonly LogRecord[]): Promise<WriteOutcome> {
    const timed = { target: this.target, timeoutMs: this.options.timeout };
    const write = (): Promise<PartlyTaken | void> =>
      writeInTime(timed, records, this.#stopped.signal, this.world.clock);
    try {
      return await (this.#metering ? this.#metering.meter(records, write) : write());
    } catch (error) {
      if (error instanceof TargetError && (error.failure === "refused" || error.failure === "too_large")) return error;
      throw error;
    }
  }

  #acknowledged(batch: readonly LogRecord[], partly: PartlyTaken | void): void {
    if (this.isRetrying) this.world.diagnose(`target "${this.name}": delivering again`);
    this.#failures = 0;
    this.#judge.accepted(batch);
    if (partly && partly.rejected > 0) {
      const problem = `records were rejected: ${partly.reason}`;
      if (problem !== this.#lastError) this.world.diagnose(`target "${this.name}": ${problem}`);
      this.#lastError = problem;
      this.#turn.queue.settlePartly(batch, partly.rejected);
    } else this.#turn.queue.settle(batch.length);
    this.#batchSize.acknowledged();
  }

  async #backOff(error: unknown): Promise<void> {
    const { delay, max_delay, count } = this.options.retry;
    if (!this.isRetrying || errorMessage(error) !== this.#lastError) this.#report(error);
    const tries = ++this.#failures;
    if (count !== undefined && tries % (count + 1) === 0) {
      const { queue, maxBytes } = this.#turn;
      const batchLength = queue.peek(this.#batchSize.limit, maxBytes).length;
      queue.discard((_, index) => index < batchLength, "retry_count");
    }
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
