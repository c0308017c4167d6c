export interface StoreStatus {
  state: "ok" | "full" | "failing" | "budget_spent" | "damaged";
  /** Lasts as long as the store. */
  id: string;
  /** What new records carry. */
  journal: string;
  bytes: number;
  max_bytes: number;
  segments: number;
  last_seq: number;
  staged: number;
  /** Records sealed, and records that never will be, since the start. */
  written: number;
  dropped: number;
  /** Records that readers have found damaged or missing. */
  damaged: number;
  written_bytes: number;
  written_bytes_today: number;
  written_bytes_per_day: number;
  write_budget?: number;
  last_error?: string;
}
