import type { TargetStatus } from "../delivery/delivery.js";
import type { StoreStatus } from "../journal/status.js";
import type { SourceStatus } from "./capture.js";

export interface Status {
  host: string;
  version: string;
  uptime_s: number;
  sources: Record<string, SourceStatus>;
  store: StoreStatus;
  targets: Record<string, TargetStatus>;
  /** Why the last reload failed, if it did. */
  reload_error?: string;
}
