/**
 * How old segments are at the least, for `max_age`. Time that the gateway was seen to run always counts. What the wall
 * clock says of the time between boots counts only once the clock has stood for an hour, since it may be wrong.
 */
import { isPlainlyUnset, type Clock } from "../platform/clock.js";
import type { BootTimes } from "./boot-times.js";
import type { Segment } from "./segment.js";

export const STEADY_AFTER_MS = 3_600_000;

export class Ages {
  /** The boot times that the clock has lately stood for, and since when. What it was before the start is unknown. */
  #settings = [{ bootTime: -Infinity, since: -Infinity }];
  readonly #startedAt: number;

  constructor(
    private readonly clock: Clock,
    private readonly bootTimes: BootTimes,
  ) {
    this.#startedAt = clock.uptime();
  }

  clockSet(bootTime: number): void {
    this.#settings = [...this.#lastHour(), { bootTime, since: this.clock.monotonic() }];
  }

  /** The oldest segments, as far as they are too old. */
  expired(segments: readonly Segment[], maxAgeMs: number): Segment[] {
    const { clock } = this;
    const steadyNow = Math.min(...this.#lastHour().map(({ bootTime }) => bootTime)) + clock.uptime();
    let later = { bootId: clock.bootId, uptime: clock.uptime() };
    let ranMs = 0;
    let count = 0;
    for (const [index, { summary }] of [...segments.entries()].reverse()) {
      if (!summary) continue;
      const isThisBoot = summary.bootId === clock.bootId;
      const uptime = summary.writtenAt - summary.bootTime;
      if (summary.bootId === later.bootId) ranMs += later.uptime - uptime;
      else if (later.bootId === clock.bootId) ranMs += Math.max(0, later.uptime - this.#startedAt);
      later = { bootId: summary.bootId, uptime };
      const writtenAt = summary.writtenAt + this.bootTimes.correctionMs(summary);
      // A boot that never learnt the time has no date, and goes with a later segment.
      const isDated = !isPlainlyUnset(writtenAt);
      if (ranMs > maxAgeMs || (isDated && !isThisBoot && steadyNow - writtenAt > maxAgeMs)) count ||= index + 1;
      else if (isDated) count = 0;
    }
    return segments.slice(0, count);
  }

  #lastHour(): { bootTime: number; since: number }[] {
    const hourAgo = this.clock.monotonic() - STEADY_AFTER_MS;
    return this.#settings.slice(this.#settings.findLastIndex(({ since }) => since <= hourAgo));
  }
}
