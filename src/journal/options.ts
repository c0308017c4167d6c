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
  syncDeliveredEveryMs?: number;
  /** The memory that the agent can count on. */
  memoryBytes?: number;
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

/** The most text that waits in RAM for flash that is slow or full. Sources pause long before, but one request can be large. */
export const STAGE_LIMIT_BYTES = 8 * 1024 * 1024;
const LEAST_OUTAGE_BYTES = 1024 * 1024;
/** The stage is in RAM twice: in the process, and in the run directory. */
const OUTAGE_SHARE_OF_MEMORY = 1 / 32;

/** The most text that stays in RAM because the flash does not take it, which can last. */
export function outageLimitBytes({ memoryBytes = Infinity }: Pick<JournalOptions, "memoryBytes">): number {
  return Math.max(LEAST_OUTAGE_BYTES, Math.min(STAGE_LIMIT_BYTES, memoryBytes * OUTAGE_SHARE_OF_MEMORY));
}
