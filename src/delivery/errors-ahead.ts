/**
 * Lets a target's errors overtake the rest. They are read by a second queue with a cursor of its own.
 * Every error up to that cursor is done with, so the main queue leaves those out when it gets to them.
 */
import { holdsErrors } from "../journal/header.js";
import type { Journal } from "../journal/journal.js";
import type { Position } from "../journal/reader.js";
import type { Slot } from "../journal/state.js";
import type { Clock } from "../platform/clock.js";
import { isErrorLevel } from "../record/level.js";
import type { DeliveryOptions } from "./options.js";
import { holeFor, Queue } from "./queue.js";
import type { Route } from "./route.js";

interface Saved {
  cursor: Position;
  /** How many errors the main queue still counts as its own. */
  ahead: number;
}

/** What a route keeps in mind between records belongs to the main queue, so this one starts afresh. */
function errorsOf(route: Route): Route {
  const own = route.fork?.() ?? route;
  return {
    horizon: own.horizon?.bind(own),
    accepts: (record) => isErrorLevel(record.level) && own.accepts(record),
    // The main queue will take this error for gone, so one that the route holds back needs its gap now.
    shape: own.shape && ((record, newestUnsent) => own.shape!(record, newestUnsent) ?? holeFor(record, "limit")),
    fork: () => errorsOf(route),
  };
}

export class ErrorsAhead {
  #queue: Queue | undefined;
  #saved: Saved | undefined;
  /** The counts of earlier second queues. */
  #before = { delivered: 0, discarded: 0 };
  #bookedCount = 0;

  constructor(
    private readonly main: Queue,
    private readonly journal: Journal,
    private readonly slot: Slot<Saved>,
    private readonly options: DeliveryOptions,
    private readonly route: Route,
    private readonly clock: Clock,
  ) {
    const saved = slot.get();
    this.#saved = saved && saved.cursor.seq <= journal.lastSeq ? saved : undefined;
  }

  /** What to add to the main queue's counts. */
  counts(): { delivered: number; queued: number; discarded: number } {
    return {
      delivered: this.#before.delivered + (this.#queue?.delivered ?? 0),
      queued: this.#isAhead() ? -this.#saved!.ahead : 0,
      discarded: this.#before.discarded + (this.#queue?.settledLosses ?? 0),
    };
  }

  /** The errors that are owed, read up to a batch. */
  async read(signal: AbortSignal): Promise<Queue> {
    // One that the main queue has passed holds errors that have gone that way.
    if (!this.#queue || this.#queue.cursorSeq < this.main.cursorSeq) this.#open();
    await this.#queue!.fill(signal);
    return this.#queue!;
  }

  leaveOutOfMain(): void {
    if (!this.#isAhead()) return;
    const { cursor, ahead } = this.#saved!;
    const count = this.main.leaveOut((record) => record.seq <= cursor.seq && isErrorLevel(record.level));
    if (count > 0) this.slot.set((this.#saved = { cursor, ahead: Math.max(0, ahead - count) }));
  }

  #isAhead(): boolean {
    return this.#saved !== undefined && this.#saved.cursor.seq > this.main.cursorSeq;
  }

  #open(): void {
    this.#before = this.counts();
    this.#bookedCount = 0;
    if (!this.#isAhead()) this.#saved = { cursor: this.main.cursor, ahead: 0 };
    const cursorSlot: Slot<Position> = {
      get: () => this.#saved!.cursor,
      set: (cursor) => {
        const { delivered, settledLosses, asideCount } = this.#queue!;
        const count = delivered + settledLosses + asideCount - this.#bookedCount;
        this.#bookedCount += count;
        this.#saved = { cursor: cursor!, ahead: this.#saved!.ahead + count };
        if (count > 0) this.slot.set(this.#saved);
      },
    };
    const unlimited = { ...this.options, queue: { ...this.options.queue, limit: undefined } };
    const second = { only: holdsErrors, first: this.main };
    this.#queue = new Queue(this.journal, cursorSlot, unlimited, errorsOf(this.route), this.clock, second);
  }
}
