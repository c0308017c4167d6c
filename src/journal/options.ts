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

const STAGE_BYTES = { least: 1024 * 1024, most: 8 * 1024 * 1024 };
/** The stage is in RAM twice: in the process, and in the run directory. */
const STAGE_SHARE_OF_MEMORY = 1 / 32;

/** The most text that waits in RAM for flash that is failing, full or slow. */
export function stageLimitBytes({ memoryBytes = Infinity }: Pick<JournalOptions, "memoryBytes">): number {
  return Math.max(STAGE_BYTES.least, Math.min(STAGE_BYTES.most, memoryBytes * STAGE_SHARE_OF_MEMORY));
}
