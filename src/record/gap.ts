import { AGENT_SOURCE, createRecord, type Draft, type LogRecord } from "./record.js";

const EXPLANATIONS = {
  overflow: "the journal was full",
  max_age: "older than max_age",
  write_budget: "the day's write_budget was spent",
  flash: "the flash could not be written",
  damaged: "the journal is damaged here",
  missing: "a part of the journal is missing",
  power_cut: "the gateway lost power or stopped without sealing",
  queue_limit: "the target's queue.limit was reached",
  retry_count: "the target's retry.count was reached",
  refused: "the upstream refused it",
  too_large: "too large for the upstream",
  rate_limit: "the source's rate_limit was reached",
  max_line: "a line was longer than max_line",
  decode_error: "the decoder failed, and may have held some",
  device: "the device dropped them",
} as const;

export type GapReason = keyof typeof EXPLANATIONS | (string & {});

interface Gap {
  reason: GapReason;
  lost?: number;
  first?: number;
  last?: number;
  [detail: string]: unknown;
}

export function gapDraft(gap: Gap): Draft {
  const amount = gap.lost === undefined ? "records may be" : gap.lost === 1 ? "1 record" : `${gap.lost} records`;
  const explanation = (EXPLANATIONS as Record<string, string | undefined>)[gap.reason] ?? gap.reason;
  return { level: "warn", event: "gap", message: `${amount} lost: ${explanation}`, properties: gap };
}

/** A gap in this journal's numbering, as opposed to one that a device or another gateway reported. */
export type Hole = LogRecord & { properties: Gap & { lost: number; first: number; last: number } };

/** Stands in for the missing records. It takes the last one's number, so order and identity hold. */
export function holeRecord(hole: Hole["properties"], near: Pick<LogRecord, "time" | "host" | "journal">): Hole {
  return createRecord(gapDraft(hole), AGENT_SOURCE, near.time, near.host, near.journal, hole.last) as Hole;
}

export function isHole(record: LogRecord): record is Hole {
  if (record.event !== "gap" || record.origin !== undefined) return false;
  // A gap that was posted to a hub can hold anything.
  const { last, first, lost } = record.properties ?? {};
  return last === record.seq && typeof first === "number" && typeof lost === "number";
}
