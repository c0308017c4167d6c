/**
 * Tells a bad record from an upstream that refuses everything. A record is to blame only if the upstream takes another
 * and then turns it down again. The other is a repeat or a probe, never a later record, so that order is kept.
 */
import { AGENT_SOURCE, createRecord, type LogRecord } from "../record/record.js";
import { isLarge } from "./blockage.js";
import { TargetError } from "./target.js";

/** An error when the upstream turned the records down. */
export type WriteOutcome = TargetError | undefined;

const PROBE = { level: "debug", message: "probe: does the upstream take any record?" } as const;

export function probeRecord(time: number, host: string, journal = "0".repeat(16)): LogRecord {
  return createRecord(PROBE, AGENT_SOURCE, time, host, journal, 0);
}

/** The upstream turns down even what it took before. */
export class TakesNothing extends TargetError {
  constructor(refusal: TargetError) {
    super("retry", `${refusal.message} for every record`);
  }
}

export class RefusalJudge {
  #lastAccepted: LogRecord | undefined;

  constructor(
    private readonly write: (records: readonly LogRecord[]) => Promise<WriteOutcome>,
    private readonly createProbe: () => LogRecord,
  ) {}

  /** A gap is never repeated on purpose, since a receiver would add up its count twice. */
  accepted(batch: readonly LogRecord[]): void {
    this.#lastAccepted = batch.findLast(({ event }) => event !== "gap") ?? this.#lastAccepted;
  }

  /** A record that no queue owes, and that asks little of the link. */
  smallControl(): LogRecord {
    return this.#lastAccepted && !isLarge(this.#lastAccepted) ? this.#lastAccepted : this.createProbe();
  }

  /** Throws when the upstream takes no record at all. */
  async expectOthersTaken(failure: TargetError): Promise<void> {
    if (this.#lastAccepted && !(await this.write([this.#lastAccepted]))) return;
    if (await this.write([this.createProbe()])) throw new TakesNothing(failure);
  }
}
