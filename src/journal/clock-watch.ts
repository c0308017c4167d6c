import type { Clock } from "../platform/clock.js";

/** Smaller changes are left alone: uptime is known to 10 ms at best, and a busy process reads its clocks apart. */
const SMALLEST_STEP_MS = 1000;

/** Notices steps of the wall clock, by its distance from the gateway's uptime. */
export class ClockWatch {
  /** The wall clock minus uptime. */
  bootTime: number;
  #wallMinusMonotonic = NaN;

  /** Given the boot time that an earlier run of this boot saw, it also notices a step between the runs. */
  constructor(
    private readonly clock: Clock,
    earlierBootTime: number | undefined,
  ) {
    this.bootTime = earlierBootTime ?? Math.round(clock.now() - clock.uptime());
  }

  /** How far the clock has stepped since the last call, or 0. Cheap enough to call for every read. */
  takeStep(now: number): number {
    const offset = now - this.clock.monotonic();
    if (Math.abs(offset - this.#wallMinusMonotonic) < SMALLEST_STEP_MS / 2) return 0;
    this.#wallMinusMonotonic = offset;
    // Sleep moves the wall clock away from the monotonic one too, but not from uptime.
    const stepMs = Math.round(now - this.clock.uptime()) - this.bootTime;
    if (Math.abs(stepMs) < SMALLEST_STEP_MS) return 0;
    this.bootTime += stepMs;
    return stepMs;
  }
}
