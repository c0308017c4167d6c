import { readFileSync } from "node:fs";
import { uptime } from "node:os";

export type CancelTimer = () => void;

export interface Clock {
  /** The wall clock in Unix milliseconds. It jumps: use it for stamps only. */
  now(): number;
  /** Milliseconds that never jump, for delays and rates. */
  monotonic(): number;
  /** Milliseconds since the gateway booted, time asleep included. */
  uptime(): number;
  /** Sixteen hex digits that differ for each boot of the gateway. */
  readonly bootId: string;
  after(delayMs: number, run: () => void): CancelTimer;
}

export const DAY_MS = 86_400_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const EARLIEST_PLAUSIBLE_TIME = Date.UTC(2020, 0, 1);

/** Boards without a battery start in 1970, 2000 or at their kernel's build date. */
export function isPlainlyUnset(time: number): boolean {
  return time < EARLIEST_PLAUSIBLE_TIME;
}

function readBootId(): string {
  try {
    return readFileSync("/proc/sys/kernel/random/boot_id", "latin1").replaceAll("-", "").slice(0, 16);
  } catch {
    // Without /proc each run counts as a boot, which costs only the re-dating of earlier runs.
    return Math.floor(Math.random() * 2 ** 52)
      .toString(16)
      .padStart(16, "0");
  }
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  uptime: () => uptime() * 1000,
  bootId: readBootId(),
  after(delayMs, run) {
    let timer: NodeJS.Timeout;
    const arm = (leftMs: number): void => {
      const next = leftMs > LONGEST_TIMER_MS ? () => arm(leftMs - LONGEST_TIMER_MS) : run;
      timer = setTimeout(next, Math.min(leftMs, LONGEST_TIMER_MS));
    };
    arm(delayMs);
    return () => clearTimeout(timer);
  },
};

export function every(clock: Clock, intervalMs: number, run: () => void): CancelTimer {
  const tick = (): void => {
    cancel = clock.after(intervalMs, tick);
    run();
  };
  let cancel = clock.after(intervalMs, tick);
  return () => cancel();
}

/** Resolves after the delay, or at once when the signal aborts. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (!signal) return void clock.after(delayMs, resolve);
    if (signal.aborted) return resolve();
    const wake = (): void => {
      cancel();
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = clock.after(delayMs, wake);
    signal.addEventListener("abort", wake);
  });
}

/** Waits for the work, but no longer than the limit. */
export async function atMost(clock: Clock, limitMs: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  await Promise.race([work, sleep(clock, limitMs, done.signal)]).finally(() => done.abort());
}
