/** Notices a board that is in a boot loop or has been silent too long. Each makes one record, when it begins. */
import { formatDuration } from "../config/units.js";
import type { CancelTimer, Clock } from "../platform/clock.js";
import type { Draft } from "../record/record.js";
import type { CaptureOptions } from "../sources/common-options.js";
import type { DeviceAlert } from "./status.js";

export class DeviceWatch {
  /** When the latest boots were, as many as make a loop. */
  #bootTimes: number[] = [];
  #heardAt: number;
  #isSilent = false;
  #cancelWait: CancelTimer | undefined;

  constructor(
    private readonly name: string,
    private readonly options: Pick<CaptureOptions, "boot_loop" | "silent_after">,
    private readonly clock: Clock,
    private readonly note: (draft: Draft) => void,
    /** Whether the silence is our own doing. */
    private readonly isExcused: () => boolean,
  ) {
    this.#heardAt = clock.monotonic();
  }

  get alert(): DeviceAlert | undefined {
    return this.#isSilent ? "silent" : this.#isLooping ? "boot_loop" : undefined;
  }

  get #isLooping(): boolean {
    const { count, perMs } = this.options.boot_loop;
    return this.#bootTimes.length === count && this.clock.monotonic() - this.#bootTimes[0]! <= perMs;
  }

  /** Starts the wait for a silence afresh. */
  start(): void {
    this.stop();
    this.#heardAt = this.clock.monotonic();
    if (!this.#isSilent) this.#checkSilence();
  }

  stop(): void {
    this.#cancelWait?.();
  }

  hear(): void {
    if (this.options.silent_after === undefined) return;
    const silentMs = Math.round(this.clock.monotonic() - this.#heardAt);
    this.#heardAt = this.clock.monotonic();
    if (!this.#isSilent) return;
    this.#isSilent = false;
    this.note({ level: "info", message: `${this.name} is sending again`, properties: { silent_ms: silentMs } });
    this.#checkSilence();
  }

  seeBoot({ properties }: Draft): void {
    // A sensor that wakes every minute is doing its job.
    if (properties?.woke_from !== undefined) return;
    const { count, perMs } = this.options.boot_loop;
    const now = this.clock.monotonic();
    // By the last boot's time: a loop that only just makes the rate is still one loop.
    const wasLooping = this.#bootTimes.length === count && this.#bootTimes.at(-1)! - this.#bootTimes[0]! <= perMs;
    this.#bootTimes = [...this.#bootTimes, now].slice(-count);
    if (wasLooping || !this.#isLooping) return;
    this.note({
      level: "error",
      message: `${this.name} is in a boot loop: ${count} boots within ${formatDuration(perMs)}`,
      properties: {
        alert: "boot_loop",
        ...(properties?.reset_reason !== undefined && { reset_reason: properties.reset_reason }),
      },
    });
  }

  #checkSilence(): void {
    const limitMs = this.options.silent_after;
    if (limitMs === undefined) return;
    if (this.isExcused()) this.#heardAt = this.clock.monotonic();
    const leftMs = this.#heardAt + limitMs - this.clock.monotonic();
    if (leftMs > 0) {
      this.#cancelWait = this.clock.after(leftMs, () => this.#checkSilence());
      return;
    }
    this.#isSilent = true;
    const message = `${this.name} has been silent for ${formatDuration(limitMs)}`;
    this.note({ level: "warn", message, properties: { alert: "silent" } });
  }
}
