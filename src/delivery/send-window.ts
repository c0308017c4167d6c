/** A target's `schedule`. Each time that it fires, a window opens: for `schedule_window`, or else until what was then queued has gone. */
import type { Journal } from "../journal/journal.js";
import type { CancelTimer, Clock } from "../platform/clock.js";
import { compileSchedule } from "../platform/cron.js";
import type { DeliveryOptions } from "./options.js";

export class SendWindow {
  #dueSeq = -1;
  #openUntil = -Infinity;
  #bootTime: number | undefined;
  #cancel: CancelTimer | undefined;

  constructor(
    private readonly options: DeliveryOptions,
    private readonly journal: Journal,
    private readonly clock: Clock,
    private readonly onOpen: () => void,
  ) {}

  /** Sets the timer, and sets it anew when the clock has stepped. */
  async follow(): Promise<void> {
    if (this.#bootTime === this.journal.bootTime) return;
    this.#bootTime = this.journal.bootTime;
    const { schedule, schedule_window: lengthMs, timezone } = this.options;
    const start = await compileSchedule(schedule!, timezone);
    this.stop();
    this.#cancel = start(() => {
      if (lengthMs) this.#openUntil = this.clock.monotonic() + lengthMs;
      else this.#dueSeq = this.journal.lastSeq;
      this.onOpen();
    });
  }

  admits(seq: number): boolean {
    return seq <= this.#dueSeq || this.clock.monotonic() < this.#openUntil;
  }

  stop(): void {
    this.#cancel?.();
  }
}
