import type { Clock } from "../platform/clock.js";
import type { LogRecord } from "../record/record.js";
import type { Member, PartlyTaken } from "./target.js";

/** Gives up at the timeout or when `stopped` aborts, even on a target that ignores its signal. */
export async function writeInTime(
  { target, timeoutMs }: Member,
  records: readonly LogRecord[],
  stopped: AbortSignal,
  clock: Clock,
): Promise<PartlyTaken | void> {
  stopped.throwIfAborted();
  const attempt = new AbortController();
  const stop = (): void => attempt.abort(stopped.reason);
  const cancel = clock.after(timeoutMs, () => attempt.abort(new Error(`no answer within ${timeoutMs} ms`)));
  stopped.addEventListener("abort", stop);
  try {
    return await new Promise((resolve, reject) => {
      attempt.signal.addEventListener("abort", () => reject(attempt.signal.reason as Error));
      target.write(records, attempt.signal, () => {}).then(resolve, reject);
    });
  } finally {
    cancel();
    stopped.removeEventListener("abort", stop);
  }
}
