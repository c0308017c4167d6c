import type { LogRecord } from "../record/record.js";

/** Decides what a target is owed. Holes in the journal bypass it: no route can hide a gap. */
export interface Route {
  /** The last number that it may judge for now. It waits while a reload has not decided which rules come next. */
  horizon?(): number | Promise<number>;
  /** Must give the same answer each time for a record: it may be asked twice. */
  accepts(record: LogRecord): boolean;
  /** Sees each record that it did not accept once, in order. */
  passOver?(record: LogRecord): void;
  /** Sees each accepted record once, in order, and gives what to send for it: itself, a changed copy, a gap or nothing. */
  shape?(record: LogRecord, newestUnsent?: LogRecord): LogRecord | undefined;
  /** What goes before a record that `shape` has given. */
  takeEarlier?(shaped: LogRecord): readonly LogRecord[];
  /** How many records it has dropped whose gap is still to come. */
  readonly withheld?: number;
  /** The same route with no memory, for reading records again. */
  fork?(): Route;
  /** A fork that keeps what it holds back from up to a number. `readAgain` gives records with their present dates. */
  rewind?(seq: number, readAgain: (first: number, last: number) => AsyncIterable<LogRecord[]>): Promise<Route>;
}

export const EVERYTHING: Route = { accepts: () => true };
