/** Carries one batch to a target, and settles in the queue whatever the upstream takes of it, as that happens. */
import type { CancelTimer, Clock } from "../platform/clock.js";
import type { LogRecord } from "../record/record.js";
import { batchBytes, LinkFit } from "./link-fit.js";
import type { DeliveryOptions } from "./options.js";
import type { Queue } from "./queue.js";
import { TargetError, type Acknowledge, type Target } from "./target.js";
import { TimedWriter } from "./timed-writer.js";

/** Each move of the cursor is a write to the run directory, so single acknowledgements are gathered for this long. */
const GATHER_MS = 250;

export class Courier {
  readonly writer: TimedWriter;
  readonly link: LinkFit;

  constructor(
    target: Target,
    options: DeliveryOptions,
    private readonly clock: Clock,
    private readonly stopped: AbortSignal,
    private readonly onSettled: Acknowledge,
  ) {
    this.writer = new TimedWriter({ target, timeoutMs: options.timeout }, clock);
    this.link = new LinkFit(options.timeout, options.batch.max_bytes);
  }

  async deliver(records: readonly LogRecord[], queue: Queue): Promise<void> {
    const startedAt = this.clock.monotonic();
    let gathered: LogRecord[] = [];
    let cancel: CancelTimer | undefined;
    let takenCount = 0;
    const settle: Acknowledge = (taken, partly) => {
      queue.settle(taken, partly?.rejected);
      this.onSettled(taken, partly);
    };
    const settleGathered = (): void => {
      cancel?.();
      if (gathered.length > 0) settle(gathered);
      [gathered, cancel] = [[], undefined];
    };
    try {
      await this.writer.write(records, this.stopped, (taken, partly) => {
        if (taken.length === 0) return;
        takenCount += taken.length;
        if (partly?.rejected || taken.length > 1 || takenCount === records.length) {
          settleGathered();
          return settle(taken, partly);
        }
        for (const record of taken) gathered.push(record);
        cancel ??= this.clock.after(GATHER_MS, settleGathered);
      });
      this.link.taken(batchBytes(records), this.clock.monotonic() - startedAt);
    } catch (error) {
      if (takenCount === 0 && error instanceof TargetError && error.failure === "too_much")
        this.link.tooMuch(batchBytes(records), this.clock.monotonic() - startedAt);
      throw error;
    } finally {
      settleGathered();
    }
  }

  /** For a repeat or a probe, which no queue owes. A rejection by partial success is a refusal here. */
  async ask(records: readonly LogRecord[]): Promise<void> {
    let rejection: string | undefined;
    await this.writer.write(records, this.stopped, (_, partly) => {
      if (partly?.rejected) rejection = partly.reason;
    });
    if (rejection !== undefined) throw new TargetError("refused", rejection);
  }
}
