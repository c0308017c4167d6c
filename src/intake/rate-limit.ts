import type { CancelTimer, Clock } from "../platform/clock.js";
import { TokenBucket } from "../platform/token-bucket.js";
import { isErrorLevel } from "../record/level.js";
import type { Draft } from "../record/record.js";
import { recordsIn } from "./repeats.js";

const REPORT_AFTER_MS = 1000;

/** A source's `rate_limit`. Errors have a tenth more to themselves, so that chatter cannot crowd them out. */
export class RateLimit {
  discarded = 0;
  readonly #all: TokenBucket;
  readonly #errors: TokenBucket;
  #unreported = 0;
  #cancelReport: CancelTimer | undefined;

  constructor(
    private readonly clock: Clock,
    rate: { count: number; perMs: number },
    private readonly report: (lost: number) => void,
  ) {
    this.#all = new TokenBucket(clock, rate.count, rate.perMs / rate.count);
    this.#errors = new TokenBucket(clock, Math.ceil(rate.count / 10), (10 * rate.perMs) / rate.count);
  }

  admit(drafts: readonly Draft[]): readonly Draft[] {
    const allowed = this.#all.take(drafts.length);
    if (allowed === drafts.length) return drafts;
    const admitted = drafts.filter(
      (draft, index) => index < allowed || (isErrorLevel(draft.level) && this.#errors.take() > 0),
    );
    const count = (some: readonly Draft[]): number => some.reduce((sum, draft) => sum + recordsIn(draft), 0);
    const lost = count(drafts) - count(admitted);
    this.#unreported += lost;
    this.discarded += lost;
    this.#cancelReport ??= this.clock.after(REPORT_AFTER_MS, () => this.flush());
    return admitted;
  }

  flush(): void {
    this.#cancelReport?.();
    this.#cancelReport = undefined;
    if (this.#unreported > 0) this.report(this.#unreported);
    this.#unreported = 0;
  }
}
