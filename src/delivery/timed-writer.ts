/**
 * Writes to one target within its timeout, even if the target ignores its signal. Every record that the upstream takes
 * is acknowledged exactly once, whether the target says so on the way or by resolving.
 */
import type { Clock } from "../platform/clock.js";
import { errorCode, errorMessage } from "../platform/errors.js";
import type { LogRecord } from "../record/record.js";
import { jsonBytes, SLOWEST_MS_PER_BYTE } from "./link-fit.js";
import { isTurnedDown, TargetError, type Acknowledge, type Member } from "./target.js";

/** The name may have moved, while the old server still answers on the kept connection. */
const FAILURES_FOR_NEW_CONNECTION = 3;

/** Some links break every connection after so many bytes or seconds. */
function isReset(error: unknown): boolean {
  if (!(error instanceof Error) || error instanceof TargetError) return false;
  return errorCode(error) === "ECONNRESET" || errorCode(error) === "EPIPE" || isReset(error.cause);
}

export class TimedWriter {
  /** Whether the write under way may go for longer than the timeout with no record taken. */
  isPatient = false;
  #failures = 0;
  /** A record cannot be split, so one that is too long for the link gets this much time for each byte. */
  #msPerByte = 0;

  constructor(
    private readonly member: Member,
    private readonly clock: Clock,
  ) {}

  async write(records: readonly LogRecord[], stopped: AbortSignal, acknowledge: Acknowledge): Promise<void> {
    stopped.throwIfAborted();
    const { clock } = this;
    const { target, timeoutMs } = this.member;
    const loneBytes = records.length === 1 ? jsonBytes(records[0]!) : 0;
    const limitMs = Math.max(timeoutMs, Math.round(loneBytes * this.#msPerByte));
    const attempt = new AbortController();
    const startedAt = clock.monotonic();
    let [heardAt, takenAt] = [startedAt, startedAt];
    let open: Set<LogRecord> | undefined;
    let hasEnded = false;

    const onTheWay: Acknowledge = (taken, partly) => {
      if (hasEnded) return;
      const waiting = (open ??= new Set(records));
      const fresh = taken.filter((record) => waiting.delete(record));
      heardAt = clock.monotonic();
      if (fresh.length > 0) [takenAt, this.#failures] = [heardAt, 0];
      this.isPatient = limitMs > timeoutMs || heardAt - takenAt > timeoutMs / 3;
      acknowledge(fresh, partly);
    };
    const watch = (armedAt: number): void => {
      if (heardAt > armedAt) {
        const since = heardAt;
        cancel = clock.after(since + limitMs - clock.monotonic(), () => watch(since));
        return;
      }
      if (loneBytes) this.#msPerByte = Math.min(SLOWEST_MS_PER_BYTE, (4 * limitMs) / loneBytes);
      attempt.abort(new TargetError("too_much", `no answer within ${limitMs} ms`));
    };
    let cancel = clock.after(limitMs, () => watch(startedAt));
    const stop = (): void => attempt.abort(stopped.reason);
    stopped.addEventListener("abort", stop);
    this.isPatient = limitMs > timeoutMs;
    try {
      const partly = await new Promise<Awaited<ReturnType<typeof target.write>>>((resolve, reject) => {
        attempt.signal.addEventListener("abort", () => reject(attempt.signal.reason as Error));
        target.write(records, attempt.signal, onTheWay).then(resolve, reject);
      });
      this.#failures = 0;
      // A small record says little about the time that a large one needs.
      if (limitMs > timeoutMs)
        this.#msPerByte = Math.min(this.#msPerByte, (4 * (clock.monotonic() - startedAt)) / loneBytes);
      const rest = open ? [...open] : records;
      if (rest.length > 0) acknowledge(rest, partly || undefined);
    } catch (error) {
      // With everything acknowledged, what went wrong afterwards is the next write's concern.
      if (open?.size === 0) return;
      if (!isTurnedDown(error)) this.countFailure();
      throw isReset(error) ? new TargetError("too_much", errorMessage(error)) : error;
    } finally {
      hasEnded = true;
      this.isPatient = false;
      cancel();
      stopped.removeEventListener("abort", stop);
    }
  }

  /** The record that it was for has gone another way. */
  forgetPatience(): void {
    this.#msPerByte = 0;
  }

  /** For an outage that shows only over several writes. The others count by themselves. */
  countFailure(): void {
    if (++this.#failures % FAILURES_FOR_NEW_CONNECTION === 0) this.member.target.rest?.();
  }
}
