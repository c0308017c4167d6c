/**
 * Gaps whose records the cursor has passed: those of a partial success, and gaps that the upstream turned down.
 * Nothing in the journal would bring them back, so they are saved with the cursor. They carry the present time.
 */
import type { Clock } from "../platform/clock.js";
import { holeRecord, type Hole } from "../record/gap.js";
import { AGENT_SOURCE, type LogRecord } from "../record/record.js";

export type SavedGap = Pick<Hole, "host" | "journal" | "properties">;

/** Beyond this, gaps are added together: the whole list is written with each move of the cursor. */
const MAX_GAPS = 16;
const FIRST_REST_MS = 60_000;
const LONGEST_REST_MS = 3_600_000;

export class OwedGaps {
  /** These go before any record. */
  due: Hole[];
  /** Why the upstream last turned one down. */
  refusal = "";
  /** Turned down even at the present time. They must not hold up the records, so they wait for another try. */
  #resting: Hole[] = [];
  #restMs = FIRST_REST_MS;
  #restEndsAt = 0;

  constructor(
    saved: readonly SavedGap[],
    private readonly clock: Clock,
    private readonly onChange: () => void,
  ) {
    this.due = saved.map((gap) => this.#stamped(gap));
  }

  /** For `status`, while gaps wait for another try. */
  get problem(): string | undefined {
    const lost = this.#resting.reduce((sum, { properties }) => sum + properties.lost, 0);
    if (lost === 0) return undefined;
    return `the gap for ${lost} lost record(s) waits. Let the upstream take the source "${AGENT_SOURCE}", which gaps come from: ${this.refusal}`;
  }

  toSaved(): SavedGap[] {
    return [...this.due, ...this.#resting].map(({ host, journal, properties }) => ({ host, journal, properties }));
  }

  add(gap: SavedGap): void {
    this.#append(this.due, gap);
    this.onChange();
  }

  /** Says whether it was one of these. */
  settle(record: LogRecord): boolean {
    if (!this.#takeOut(record)) return false;
    this.onChange();
    return true;
  }

  /** Says whether it was one of these. */
  putOff(record: LogRecord): boolean {
    if (!this.#takeOut(record)) return false;
    if (this.#resting.length === 0) this.#restEndsAt = this.clock.monotonic() + this.#restMs;
    this.#append(this.#resting, record as Hole);
    return true;
  }

  /** For when the upstream has just taken something. */
  wakeIfRested(): void {
    if (this.#resting.length === 0 || this.clock.monotonic() < this.#restEndsAt) return;
    this.#restMs = Math.min(2 * this.#restMs, LONGEST_REST_MS);
    for (const gap of this.#resting.splice(0)) this.#append(this.due, gap);
  }

  #takeOut(record: LogRecord): boolean {
    if (!this.due.includes(record as Hole)) return false;
    this.due = this.due.filter((gap) => gap !== record);
    return true;
  }

  #append(gaps: Hole[], gap: SavedGap): void {
    const { reason, lost, first, last } = gap.properties;
    const index = gaps.length < MAX_GAPS ? -1 : gaps.findLastIndex(({ properties }) => properties.reason === reason);
    if (index < 0) return void gaps.push(this.#stamped(gap));
    const other = gaps[index]!.properties;
    const sum = { lost: lost + other.lost, first: Math.min(first, other.first), last: Math.max(last, other.last) };
    gaps[index] = this.#stamped({ ...gap, properties: { reason, ...sum } });
  }

  #stamped({ host, journal, properties }: SavedGap): Hole {
    return holeRecord(properties, { time: this.clock.now(), host, journal });
  }
}
