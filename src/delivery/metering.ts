/** On a metered link, decides what goes next and when: the main queue, the errors ahead of it, or nothing for now. */
import type { Journal } from "../journal/journal.js";
import { sleep, type Clock } from "../platform/clock.js";
import type { LogRecord } from "../record/record.js";
import { ErrorsAhead } from "./errors-ahead.js";
import { batchBytes, jsonBytes } from "./link-fit.js";
import type { DeliveryOptions } from "./options.js";
import type { Queue } from "./queue.js";
import type { Route } from "./route.js";
import { SendWindow } from "./send-window.js";
import type { Hold } from "./status.js";
import type { Target } from "./target.js";
import { WireMeter } from "./wire-meter.js";

export interface Turn {
  queue: Queue;
  /** As JSON. The first record goes even if it is larger. */
  maxBytes: number;
}

/** While held, new records are looked at no more often than this. */
const MIN_LOOK_MS = 250;

export function isMetered({ upload_budget, max_rate, schedule }: DeliveryOptions): boolean {
  return (upload_budget ?? max_rate ?? schedule) !== undefined;
}

export class Metering {
  /** Why the main queue has to wait, if it does. */
  hold: Hold | undefined;
  /** Whether the main queue has waited already, and so should not wait for its batch to fill. */
  isBehind = false;
  readonly errors: ErrorsAhead;
  readonly #meter: WireMeter;
  readonly #window: SendWindow | undefined;

  constructor(
    name: string,
    private readonly target: Target,
    private readonly options: DeliveryOptions,
    private readonly main: Queue,
    private readonly journal: Journal,
    private readonly clock: Clock,
    route: Route,
    onWindowOpen: () => void,
  ) {
    this.#meter = new WireMeter(
      options,
      () => target.wireBytes?.() ?? 0,
      clock,
      journal.state.slot(`target/${name}/uploaded`),
    );
    this.errors = new ErrorsAhead(main, journal, journal.state.slot(`target/${name}/errors`), options, route, clock);
    this.#window = options.schedule === undefined ? undefined : new SendWindow(options, journal, clock, onWindowOpen);
  }

  get budgetLeftBytes(): number | undefined {
    this.#meter.count();
    return this.options.upload_budget && this.#meter.leftBytes;
  }

  async followClock(): Promise<void> {
    await this.#window?.follow();
  }

  /** Undefined after a wait, or when there was nothing to send after all: the loop then asks again. `hurry` ends the wait. */
  async nextTurn(hurry: AbortSignal, stopped: AbortSignal): Promise<Turn | undefined> {
    const seenSeq = this.journal.lastSeq;
    await this.followClock();
    this.#meter.count();
    const { msUntilPaid } = this.#meter;
    if (msUntilPaid > 0) await sleep(this.clock, msUntilPaid, stopped);
    this.errors.leaveOutOfMain();
    const [first] = this.main.peek(1);
    this.hold = undefined;
    this.isBehind = first !== undefined;
    if (!first || stopped.aborted) return undefined;
    // A record that was put aside has had its window, and goes with the next.
    const dueSeq = first === this.main.aside.onTrial ? this.main.cursorSeq + 1 : first.seq;
    if (this.#window && !this.#window.admits(dueSeq)) return this.#wait("waiting_for_schedule", seenSeq, hurry);

    const ordinary = this.#turnOf(this.main, false);
    this.hold = ordinary ? undefined : "waiting_for_budget";
    this.isBehind = !ordinary || this.main.peek(Infinity, ordinary.maxBytes).length < this.main.length;
    const isSlowed =
      this.options.max_rate !== undefined && (this.isBehind || this.main.length >= this.options.batch.size);
    if (ordinary && !isSlowed) return ordinary;
    const turn = this.#turnOf(await this.errors.read(stopped), true);
    return turn ?? ordinary ?? this.#wait("waiting_for_budget", seenSeq, hurry, this.#meter.msUntilNewDay);
  }

  /** For the further writes of one turn: waits as the rate asks, and says whether the record may still go. */
  async admits(record: LogRecord, queue: Queue, stopped: AbortSignal): Promise<boolean> {
    const { msUntilPaid } = this.#meter;
    if (msUntilPaid > 0) await sleep(this.clock, msUntilPaid, stopped);
    return this.#meter.batchBytes(jsonBytes(record), queue !== this.main) > 0;
  }

  /** Counts what a write costs, whether or not it succeeds. */
  async meter<T>(records: readonly LogRecord[], write: () => Promise<T>): Promise<T> {
    const [startedAt, bytesBefore] = [this.clock.monotonic(), this.#meter.wireBytes()];
    try {
      const result = await write();
      this.#meter.learn(this.#meter.wireBytes() - bytesBefore, batchBytes(records));
      if (this.#window?.admits(records.at(-1)!.seq + 1) === false) this.target.rest?.();
      return result;
    } finally {
      this.#meter.count(startedAt);
    }
  }

  stop(): void {
    this.#window?.stop();
    this.#meter.count();
  }

  #turnOf(queue: Queue, isOnlyErrors: boolean): Turn | undefined {
    const [oldest] = queue.peek(1);
    // It would hold up all the others for ever.
    if (oldest && jsonBytes(oldest) > this.#meter.largestRecordBytes)
      queue.discard((record) => record === oldest, "too_large");
    const [first] = queue.peek(1);
    const maxBytes = first ? this.#meter.batchBytes(jsonBytes(first), isOnlyErrors) : 0;
    return maxBytes > 0 ? { queue, maxBytes } : undefined;
  }

  async #wait(hold: Hold, seenSeq: number, hurry: AbortSignal, limitMs?: number): Promise<undefined> {
    this.hold = hold;
    this.target.rest?.();
    // A step of the clock makes a record too, so this wakes for that as well.
    await this.journal.waitForMore(seenSeq, hurry, limitMs);
    await sleep(this.clock, Math.max(MIN_LOOK_MS, this.options.batch.delay), hurry);
    return undefined;
  }
}
