import type { Schedule } from "../platform/cron.js";

export type Overflow = "discard_oldest" | "discard_newest" | "block";

export interface JournalOptions {
  host: string;
  dir: string;
  runFolder: string;
  maxBytes: number;
  segmentBytes: number;
  roll: Schedule | undefined;
  maxAgeMs: number | undefined;
  syncEveryMs: number;
  overflow: Overflow;
  budgetBytesPerDay: number | undefined;
}

/** How far the targets have come. Both are Infinity when nothing holds records back. */
export interface Consumers {
  /** Every target is done with the records up to this number. */
  deliveredSeq(): number;
  /** Every target whose upstream is answering has read up to this number. */
  liveSeq(): number;
}
