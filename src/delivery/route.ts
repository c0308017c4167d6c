import type { LogRecord } from "../record/record.js";

/** Decides what a target is owed. Holes in the journal bypass it: no route can hide a gap. */
export interface Route {
  /** Must give the same answer each time for a record: it may be asked twice. */
  accepts(record: LogRecord): boolean;
  /** Sees each accepted record once, in order, and gives what to send for it: itself, a changed copy, or nothing. */
  shape?(record: LogRecord): LogRecord | undefined;
}

export const EVERYTHING: Route = { accepts: () => true };
