/** What the API and its client agree on. */
import type { Manifest } from "../journal/manifest.js";

/** The store's lasting id. While it stays the same, numbers go on from where they were. */
export const JOURNAL_HEADER = "logferry-journal";
/** The id that new records carry: what to give as `after_journal` when asking for more. */
export const ISSUING_HEADER = "logferry-issuing";
/** The number that the answer really starts after. */
export const AFTER_HEADER = "logferry-after";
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
