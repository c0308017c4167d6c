/** What a target is. It writes one batch and says how a failure is to be read; delivery does the rest. */
import type { Shape, Values } from "../config/options.js";
import type { Clock } from "../platform/clock.js";
import type { Diagnostics } from "../platform/errors.js";
import type { LogRecord } from "../record/record.js";

/**
 * How a failed write is to be read. It applies to the records that were not acknowledged. Any error that is not a
 * TargetError counts as `retry`, or as `too_much` if it or its cause is a reset of the connection.
 *
 * - `retry`: an outage. The same records go again after a wait.
 * - `too_much`: the link or a quota did not let so much through. As `retry`, but smaller batches follow if it lasts.
 * - `too_large`, `refused`: the upstream turned the batch down for its size, or for what is in it.
 * - `unanswered`: a peer that had let us in hung up or stayed silent on this batch. That may be one message's fault,
 *   a throttle or an outage, and delivery finds out which. Never for a failure to connect or to log in.
 *
 * Only the last three can cost a record, and only one that fails again and again alone while the upstream takes others.
 */
export type Failure = "retry" | "too_much" | "too_large" | "refused" | "unanswered";

export class TargetError extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
    /** The wait that the upstream asked for. */
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** Whether the failure may be the fault of what is in the batch. */
export function isTurnedDown(error: unknown): error is TargetError {
  return error instanceof TargetError && error.failure !== "retry" && error.failure !== "too_much";
}

/** The upstream took the batch but for so many records, which it does not name. */
export interface PartlyTaken {
  rejected: number;
  reason: string;
}

/**
 * Tells delivery that the upstream has acknowledged these records of the batch: the very objects, in any order. They
 * are not sent again, however the write ends, and the timeout starts afresh. It is cheap enough to call for each
 * message, and does nothing once the write has ended. With no records it says only that bytes are getting through.
 */
export type Acknowledge = (records: readonly LogRecord[], partly?: PartlyTaken) => void;

export interface Target {
  /**
   * Resolves only once the upstream has acknowledged the whole batch. Batches come one at a time, in order. The signal
   * aborts at the timeout. A target that gets one answer for a batch has no use for `acknowledge`.
   */
  write(records: readonly LogRecord[], signal: AbortSignal, acknowledge: Acknowledge): Promise<PartlyTaken | void>;
  /** Whether an acknowledgement is another machine's own word that it has the record, so that the seal can wait. */
  readonly storesElsewhere?: boolean;
  /** For `check --connect`: reaches the upstream and logs in, sends no more than it must, and says what that proved. */
  probe?(signal: AbortSignal): Promise<string>;
  /** Bytes sent and received since it was created. Without it, `upload_budget` and `max_rate` cannot be used. */
  wireBytes?(): number;
  /** Drops its connections, during a long pause and after repeated failures. The next write connects again. */
  rest?(): void;
  /** Makes what was written survive a power cut. Called before the target's cursor goes to flash. */
  sync?(): Promise<void>;
  close?(): Promise<void> | void;
}

export interface Member {
  target: Target;
  /** The member's own `timeout`. */
  timeoutMs: number;
}

export interface TargetContext {
  readonly name: string;
  readonly host: string;
  readonly clock: Clock;
  readonly diagnose: Diagnostics;
  /** Whether it runs under a budget, a rate or a schedule, and so may send only when it is asked to write. */
  readonly isMetered?: boolean;
  /** A value that survives restarts. After a power cut it can be some minutes old. */
  saved<T>(key: string): { get(): T | undefined; set(value: T | undefined, soon?: boolean): void };
  /** For groups: makes a new instance of another target of the config. The caller closes it. */
  createMember?(name: string): Promise<Member>;
}

export interface TargetDefinition<Options extends Shape = Shape> {
  type: string;
  options: Options;
  /** A few words for `check`, with no secret in them. */
  describe(options: Values<Options>): string;
  /** The names of the targets that a group writes to. */
  members?(options: Values<Options>): readonly string[];
  /** Whether records go to stdout, which nothing else may then use. */
  usesStdout?(options: Values<Options>): boolean;
  /** Must not wait for the upstream: connect on the first write. */
  create(options: Values<Options>, context: TargetContext): Target | Promise<Target>;
}

export function defineTarget<Options extends Shape>(definition: TargetDefinition<Options>): TargetDefinition {
  return definition;
}
