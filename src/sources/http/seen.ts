import type { Origin } from "../../record/record.js";

/** For each journal, the first and last numbers of each unbroken range, in order, one after the other. */
export type SeenRanges = [journal: string, bounds: number[]][];

const MAX_JOURNALS = 20_000;
/** A sender whose rules skip records leaves a range for each. This covers a few of its batches. */
const MAX_RANGES_EACH = 4096;
const MAX_RANGES = 200_000;

/** Remembers which `(journal, seq)` have arrived. At its bounds it forgets the oldest, which risks repeats but never loss. */
export class Seen {
  // In order of last use.
  readonly #journals: Map<string, number[]>;
  #ranges = 0;

  constructor(saved: SeenRanges = []) {
    this.#journals = new Map(saved);
    for (const [, bounds] of saved) this.#ranges += bounds.length / 2;
  }

  get rangeCount(): number {
    return this.#ranges;
  }

  /** With `from`, whether every number from that one on to `seq` has arrived. */
  has({ journal, seq }: Origin, from = seq): boolean {
    const bounds = this.#journals.get(journal) ?? [];
    const after = Seen.#rangeAfter(bounds, seq);
    return after > 0 && seq <= bounds[after - 1]! && from >= bounds[after - 2]!;
  }

  add({ journal, seq }: Origin): void {
    if (this.has({ journal, seq })) return;
    const bounds = this.#journals.get(journal) ?? [];
    this.#journals.delete(journal);
    this.#journals.set(journal, bounds);
    this.#ranges -= bounds.length / 2;
    const after = Seen.#rangeAfter(bounds, seq);
    const joinsBefore = bounds[after - 1] === seq - 1;
    const joinsAfter = bounds[after] === seq + 1;
    if (joinsBefore && joinsAfter) bounds.splice(after - 1, 2);
    else if (joinsBefore) bounds[after - 1] = seq;
    else if (joinsAfter) bounds[after] = seq;
    else bounds.splice(after, 0, seq, seq);
    if (bounds.length > 2 * MAX_RANGES_EACH) bounds.splice(0, MAX_RANGES_EACH / 2);
    this.#ranges += bounds.length / 2;
    while (this.#journals.size > MAX_JOURNALS || this.#ranges > MAX_RANGES) {
      const [oldest, itsBounds] = this.#journals.entries().next().value!;
      this.#journals.delete(oldest);
      this.#ranges -= itsBounds.length / 2;
    }
  }

  toSaved(): SeenRanges {
    return [...this.#journals];
  }

  /** The index of the first range that starts above the number. */
  static #rangeAfter(bounds: readonly number[], seq: number): number {
    let low = 0;
    for (let high = bounds.length / 2; low < high;) {
      const middle = (low + high) >>> 1;
      if (bounds[middle * 2]! > seq) high = middle;
      else low = middle + 1;
    }
    return low * 2;
  }
}
