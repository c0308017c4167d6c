import type { Clock } from "../platform/clock.js";
import type { Slot } from "./state.js";

const DAY_MS = 86_400_000;

/** Counts bytes for each day (UTC) against a budget. The count survives a restart. */
export class DailyCount {
  #today: { day: number; bytes: number };

  constructor(
    private readonly clock: Clock,
    private readonly slot: Slot<{ day: number; bytes: number }>,
  ) {
    this.#today = slot.get() ?? { day: 0, bytes: 0 };
  }

  get bytes(): number {
    return this.#today.day === this.#day() ? this.#today.bytes : 0;
  }

  add(bytes: number): void {
    if (bytes === 0) return;
    this.#today = { day: this.#day(), bytes: this.bytes + bytes };
    this.slot.set(this.#today);
  }

  #day(): number {
    return Math.floor(this.clock.now() / DAY_MS);
  }
}
