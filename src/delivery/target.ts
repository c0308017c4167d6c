/** What a target is. It writes one batch and says how a failure is to be read; delivery does the rest. */
import type { Shape, Values } from "../config/options.js";
import type { Clock } from "../platform/clock.js";
import type { Diagnostics } from "../platform/errors.js";
import type { LogRecord } from "../record/record.js";

/** Any error that is not a TargetError counts as `retry`. */
type Failure = "retry" | "too_large" | "refused";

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

/** The upstream took the batch but for so many records, which it does not name. */
export interface PartlyTaken {
  rejected: number;
  reason: string;
}

export interface Target {
  /** Resolves only on the upstream's acknowledgement. Batches come one at a time, in order. The signal aborts at the timeout. */
  write(records: readonly LogRecord[], signal: AbortSignal): Promise<PartlyTaken | void>;
  /** For `check --connect`: reaches the upstream and logs in, sends no record, and says what that proved. */
  probe?(signal: AbortSignal): Promise<string>;
  /** Bytes sent and received since it was created. Without it, `upload_budget` and `max_rate` cannot be used. */
  wireBytes?(): number;
  /** Drops its connections during a long pause. The next write connects again. */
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
