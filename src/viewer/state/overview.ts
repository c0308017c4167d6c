/** The histogram of what the filters match. It is counted once, and then only what is new is asked for. */
import { Histogram, type HistogramAnswer } from "../../query/histogram.js";
import { describeFailure, fetchJson, Refusal, rest } from "./api.js";
import { Observable } from "./observable.js";
import type { Filters } from "./place.js";

const REFRESH_MS = 2000;
/** To find "the boot before this one" the gateway reads its whole journal. */
const RELATIVE_BOOT_REFRESH_MS = 60_000;
/** A change this large in how far the gateway's clock is from ours is a step, and not a slow answer. */
const CLOCK_STEP_MS = 60_000;
/** With no start given, this bounds the work that opening the page gives a small gateway. */
const RECENT_RECORDS = 100_000;

export class Overview extends Observable {
  readonly #maxBuckets = innerWidth < 700 ? 80 : 180;
  histogram = new Histogram(this.#maxBuckets);
  misdated = 0;
  /** Whether older matches may have been left out. */
  isPartial = false;
  problem: string | undefined;
  /** Undefined until the first answer. */
  lastSeq: number | undefined;
  #clockLeadMs = 0;

  constructor(readonly filters: Filters) {
    super();
  }

  /** Gives the function that stops it. */
  start(): () => void {
    const work = new AbortController();
    void this.#keepCounting(work.signal);
    return () => work.abort();
  }

  async #keepCounting(signal: AbortSignal): Promise<void> {
    const refreshMs = Number(this.filters.boot) <= 0 ? RELATIVE_BOOT_REFRESH_MS : REFRESH_MS;
    for (let isDone = false; !isDone && !signal.aborted; await rest(refreshMs, signal)) {
      try {
        await this.#count(signal);
        this.problem = undefined;
        isDone = this.filters.until !== undefined;
      } catch (error) {
        this.problem = describeFailure(error);
        isDone = error instanceof Refusal && error.isFinal;
      }
      this.changed();
    }
  }

  async #count(signal: AbortSignal): Promise<void> {
    const n = this.lastSeq === undefined && !this.filters.since ? RECENT_RECORDS : undefined;
    const parameters = { ...this.filters, n, after: this.lastSeq, buckets: this.#maxBuckets };
    const askedAt = Date.now();
    const answer = await fetchJson<HistogramAnswer>("histogram", parameters, signal);
    const stepMs = Math.abs(answer.now_ms - askedAt - this.#clockLeadMs);
    this.#clockLeadMs = answer.now_ms - askedAt;
    if (this.lastSeq !== undefined && stepMs > CLOCK_STEP_MS) {
      // The records that were counted have been re-dated.
      this.histogram = new Histogram(this.#maxBuckets);
      this.lastSeq = undefined;
      this.misdated = 0;
      return this.#count(signal);
    }
    if (answer.since_ms !== null) this.histogram.forgetBefore(answer.since_ms);
    this.histogram.merge(answer);
    this.misdated += answer.misdated;
    this.isPartial ||= n !== undefined && answer.matched >= n;
    this.lastSeq = answer.last_seq;
  }
}
