/** When `max_age` is applied: now and then, and as soon as a clock that was set has stood long enough to count. */
import { every, type CancelTimer, type Clock } from "../platform/clock.js";
import { Ages, STEADY_AFTER_MS } from "./ages.js";
import type { BootTimes } from "./boot-times.js";
import type { Sealer } from "./sealer.js";

/** A timer can fire a little early. */
const MARGIN_MS = 1000;

export class Expiry {
  readonly #ages: Ages;
  #cancelRounds: CancelTimer | undefined;
  #cancelSteady: CancelTimer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly maxAgeMs: number,
    bootTimes: BootTimes,
    private readonly sealer: Pick<Sealer, "roll" | "expire">,
  ) {
    this.#ages = new Ages(clock, bootTimes);
  }

  start(): void {
    this.#expire();
    this.#cancelRounds = every(this.clock, Math.max(250, this.maxAgeMs / 16), () => this.#expire());
  }

  clockSet(bootTime: number): void {
    this.#ages.clockSet(bootTime);
    this.#cancelSteady?.();
    this.#cancelSteady = this.clock.after(STEADY_AFTER_MS + MARGIN_MS, () => this.#expire());
  }

  stop(): void {
    this.#cancelRounds?.();
    this.#cancelSteady?.();
  }

  #expire(): void {
    // A segment goes only when its newest record is too old, so none may stay active for long.
    this.sealer.roll();
    this.sealer.expire((segments) => this.#ages.expired(segments, this.maxAgeMs));
  }
}
