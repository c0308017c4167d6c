/** The viewer shares these types, so neither this file nor the status files that it imports may use Node's. */
import type { TargetStatus } from "../delivery/status.js";
import type { IntakeStatus } from "../intake/status.js";
import type { StoreStatus } from "../journal/status.js";
import type { SourceDetails } from "../sources/status.js";

export interface SourceStatus extends IntakeStatus, SourceDetails {
  type: string;
  state: string;
  last_error?: string;
}

export interface Status {
  host: string;
  version: string;
  uptime_s: number;
  sources: Record<string, SourceStatus>;
  store: StoreStatus;
  targets: Record<string, TargetStatus>;
  /** Mistakes in the config that it runs with. */
  warnings?: string[];
  /** Why the last reload failed, if it did. */
  reload_error?: string;
}
