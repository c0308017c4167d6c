/** What the API and its client agree on. */
import type { Manifest } from "../journal/manifest.js";

export const JOURNAL_HEADER = "logferry-journal";
/** The journal's last number when the query began. */
export const LAST_SEQ_HEADER = "logferry-last-seq";
export const HEARTBEAT_MS = 15_000;

export interface ErrorBody {
  error: string;
  code: string;
  parameter?: string;
}

/** GET /v1/segments: what is on the gateway's flash. */
export interface SegmentList {
  /** Describes a store that holds just these segments. */
  manifest: Manifest;
  /** Records that are not sealed yet, and so in no segment. */
  staged: number;
  segments: { name: string; bytes: number; journal?: string }[];
}
