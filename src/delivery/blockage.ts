/** Tells a record that is too large for the link from an outage: it fails alone, a small one passes, and it fails again. */
import { isHole } from "../record/gap.js";
import type { LogRecord } from "../record/record.js";
import { jsonBytes } from "./link-fit.js";
import { TargetError } from "./target.js";

/** A link that carries less than this would not carry a login either. */
const LARGE_BYTES = 2000;
const FAILURES_FOR_CONTROL = 2;

export const isLarge = (record: LogRecord): boolean => jsonBytes(record) > LARGE_BYTES;

export class Blockage {
  #suspect: { record: LogRecord; failures: number; isLinkUp: boolean } | undefined;

  /** `sendSmall` throws in an outage. */
  constructor(private readonly sendSmall: () => Promise<unknown>) {}

  /** For before a write that others wait behind. */
  async checkLink([first]: readonly LogRecord[]): Promise<void> {
    const suspect = this.#suspect;
    if (!suspect || suspect.record !== first || suspect.failures < FAILURES_FOR_CONTROL) return;
    suspect.failures = 0;
    await this.sendSmall();
    suspect.isLinkUp = true;
  }

  /** Hears of each failed write, and says whether its one record is the cause. */
  isProvenBy(batch: readonly LogRecord[], error: unknown): boolean {
    const record = batch[0]!;
    const known = this.#suspect?.record === record ? this.#suspect : undefined;
    this.#suspect = undefined;
    const isTooMuch = error instanceof TargetError && error.failure === "too_much";
    if (!isTooMuch || batch.length > 1 || !isLarge(record) || isHole(record)) return false;
    if (!known?.isLinkUp) this.#suspect = { record, failures: (known?.failures ?? 0) + 1, isLinkUp: false };
    return !this.#suspect;
  }
}
