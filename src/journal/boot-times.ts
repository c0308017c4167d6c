/**
 * When each boot of the gateway began, by each setting that its clock has had. Records are re-dated from these.
 * A large step says that the clock was wrong all along, and moves every earlier record of the boot. A small one
 * makes up for drift since the step before it, and moves only the records since then.
 */
import { isPlainlyUnset } from "../platform/clock.js";
import type { RunHeader } from "./header.js";

type Place = Pick<RunHeader, "bootId" | "bootTime" | "firstSeq">;

interface Setting {
  firstSeq: number;
  bootTime: number;
  /** As later steps have corrected it, for the records of this setting. */
  corrected: number;
}

export const LARGE_STEP_MS = 60_000;
/** For one boot. Beyond it the oldest settings share one correction, which is off by their drift. */
const MAX_SETTINGS = 10_000;

export class BootTimes {
  readonly #boots = new Map<string, Setting[]>();

  /** Give runs oldest first. A clock that falls back to 1970 is not believed. */
  learn({ bootId, bootTime, firstSeq }: Place): void {
    const setting = { firstSeq, bootTime, corrected: bootTime };
    const settings = this.#boots.get(bootId);
    if (!settings) return void this.#boots.set(bootId, [setting]);
    const stepMs = bootTime - settings.at(-1)!.bootTime;
    if (stepMs === 0 || isPlainlyUnset(bootTime)) return;
    for (const earlier of Math.abs(stepMs) < LARGE_STEP_MS ? settings.slice(-1) : settings) earlier.corrected += stepMs;
    if (settings.push(setting) > MAX_SETTINGS) settings.splice(1, 1);
  }

  correctionMs({ bootId, bootTime, firstSeq }: Place): number {
    const settings = this.#boots.get(bootId);
    if (!settings) return 0;
    return (settings.findLast((setting) => setting.firstSeq <= firstSeq) ?? settings[0]!).corrected - bootTime;
  }
}
