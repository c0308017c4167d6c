export type Hold = "waiting_for_budget" | "waiting_for_schedule";

export interface TargetStatus {
  state: "idle" | "sending" | "retrying" | "waiting_for_clock" | Hold;
  delivered: number;
  queued: number;
  discarded: number;
  last_error?: string;
  /** Both directions, since the agent started. */
  wire_bytes?: number;
  budget_left_bytes?: number;
}
