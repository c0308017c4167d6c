/** How fast a broker with a quota takes messages. There is no limit until it turns some away. */
import type { Clock } from "../../platform/clock.js";

const SECOND_MS = 1000;
const MARGIN = 0.9;
const SLOWEST_PER_SECOND = 10;
/** The pace stays near the quota for half of this time, and then rises ever faster in case the quota has gone. */
const DOUBLING_MS = 60_000;
const MAX_COUNTED = 4096;

export class Pace {
  /** When each acknowledgement came, back to a second before the latest. */
  readonly #taken: number[] = [];
  #limit: { perSecond: number; since: number } | undefined;
  #nextTurn = 0;

  constructor(private readonly clock: Clock) {}

  /** How many were taken in the last second in which any was. */
  get lastBurst(): number {
    return this.#taken.length;
  }

  taken(): void {
    const now = this.clock.monotonic();
    this.#taken.push(now);
    while (this.#taken[0]! <= now - SECOND_MS || this.#taken.length > MAX_COUNTED) this.#taken.shift();
  }

  /** Only the first refusal after a burst tells anything about the quota. */
  turnedAway(): void {
    const burst = this.#taken.splice(0).length;
    if (burst < SLOWEST_PER_SECOND) return;
    this.#limit = { perSecond: burst * MARGIN, since: this.clock.monotonic() };
    this.#nextTurn = this.#limit.since + SECOND_MS;
  }

  /** Books a turn for one message, and gives the wait for it. */
  book(): number {
    if (!this.#limit) return 0;
    const now = this.clock.monotonic();
    const perSecond = this.#limit.perSecond * 2 ** (((now - this.#limit.since) / DOUBLING_MS) ** 3);
    const turn = Math.max(now, this.#nextTurn);
    this.#nextTurn = turn + SECOND_MS / perSecond;
    if (perSecond > MAX_COUNTED && turn === now) this.#limit = undefined;
    return turn - now;
  }
}
