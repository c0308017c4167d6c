import type { Clock } from "./clock.js";

/** Lets loops sleep until something happens. A wake with nobody waiting is forgotten, so check, then wait. */
export class Wakeup {
  readonly #waiters = new Set<() => void>();

  wake(): void {
    for (const waiter of this.#waiters) waiter();
  }

  /** With `onlyIf`, it sleeps through the wakes at which that is false. */
  wait(limit: { signal?: AbortSignal; clock?: Clock; timeoutMs?: number; onlyIf?: () => boolean } = {}): Promise<void> {
    const { signal, clock, timeoutMs, onlyIf } = limit;
    return new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const done = (): void => {
        this.#waiters.delete(waiter);
        signal?.removeEventListener("abort", done);
        cancelTimer?.();
        resolve();
      };
      const waiter = onlyIf ? () => void (onlyIf() && done()) : done;
      const cancelTimer = timeoutMs === undefined ? undefined : clock?.after(timeoutMs, done);
      signal?.addEventListener("abort", done);
      this.#waiters.add(waiter);
    });
  }
}
