/**
 * Tells a bad record from an upstream that refuses everything. A record is to blame only if the upstream takes another
 * and then turns it down again. The other is a repeat or a probe, never a later record, so that order is kept.
 */
import type { LogRecord } from "../record/record.js";
import { TargetError, type PartlyTaken } from "./target.js";

/** An error when the upstream turned the records down. */
export type WriteOutcome = TargetError | PartlyTaken | void;

export class RefusalJudge {
  #lastAccepted: LogRecord | undefined;

  constructor(
    private readonly write: (records: readonly LogRecord[]) => Promise<WriteOutcome>,
    private readonly createProbe: () => LogRecord,
  ) {}

  accepted(batch: readonly LogRecord[]): void {
    this.#lastAccepted = batch.at(-1);
  }

  /** Gives the outcome of the suspect's second try. Throws when the upstream takes no record at all. */
  async tryAgain(suspect: LogRecord, failure: TargetError): Promise<WriteOutcome> {
    const takesAnother =
      (this.#lastAccepted && (await this.#takes(this.#lastAccepted))) || (await this.#takes(this.createProbe()));
    if (!takesAnother) throw new TargetError("retry", `${failure.message} for every record`);
    return this.write([suspect]);
  }

  async #takes(record: LogRecord): Promise<boolean> {
    return !((await this.write([record])) instanceof TargetError);
  }
}
