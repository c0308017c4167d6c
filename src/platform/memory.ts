/** V8 and the C library keep what the start or a flood needed, in case it is needed again. A gateway has other uses for it. */
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { CancelTimer, Clock } from "./clock.js";
import { loadLibc } from "./libc.js";
import { isMemorySmall } from "./memory-limit.js";

const LOOK_EVERY_MS = 5000;
/** A collection holds capture up for some tens of milliseconds, so it waits for a quiet spell and for something to gain. */
const QUIET_CPU_SHARE = 0.05;
const WORTHWHILE_BYTES = 3 * 1024 * 1024;
/** With less work than this since the last look, nothing can have been freed. */
const IDLE_CPU_MS = 5;
/** With little memory, a flood's garbage cannot wait for a quiet spell. Collecting it slows the sources by up to a fifth. */
const TIGHT = { lookEveryMs: 250, workPerCollecting: 4 };

function heapBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

export async function releaseMemoryAtRest(clock: Clock): Promise<CancelTimer> {
  const isTight = isMemorySmall();
  const libc = await loadLibc();
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc") as (options: object) => void;
  let restingBytes = 0;
  let wasBusy = true;
  let cpuBefore = process.cpuUsage();
  let waitMs = LOOK_EVERY_MS;
  const release = (isThorough: boolean): void => {
    if (isThorough || heapBytes() > restingBytes + WORTHWHILE_BYTES) {
      // Only the thorough kind gives pages back, and it takes twice as long.
      collect({ type: "major", execution: "sync", flavor: isThorough ? "last-resort" : "regular" });
      restingBytes = heapBytes();
    }
    libc.call("int malloc_trim(size_t)", 0);
  };
  const look = (): void => {
    const startedAt = clock.monotonic();
    const { user, system } = process.cpuUsage(cpuBefore);
    const cpuMs = (user + system) / 1000;
    const isBusy = cpuMs >= QUIET_CPU_SHARE * waitMs;
    if (isBusy ? isTight : wasBusy || cpuMs > IDLE_CPU_MS) release(wasBusy && !isBusy);
    wasBusy = isBusy;
    const tightMs = Math.max(TIGHT.lookEveryMs, TIGHT.workPerCollecting * (clock.monotonic() - startedAt));
    waitMs = isBusy && isTight ? Math.min(tightMs, LOOK_EVERY_MS) : LOOK_EVERY_MS;
    cpuBefore = process.cpuUsage();
    cancel = clock.after(waitMs, look);
  };
  let cancel = clock.after(LOOK_EVERY_MS / 10, look);
  return () => cancel();
}
