/** V8 and the C library keep what the start or a flood needed, in case it is needed again. A gateway has other uses for it. */
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { CancelTimer, Clock } from "./clock.js";
import { loadLibc } from "./libc.js";

const LOOK_EVERY_MS = 5000;
/** A collection holds capture up for some tens of milliseconds, so it waits for a quiet spell and for something to gain. */
const QUIET_CPU_SHARE = 0.05;
const WORTHWHILE_BYTES = 3 * 1024 * 1024;
/** With less work than this since the last look, nothing can have been freed. */
const IDLE_CPU_MS = 5;

function heapBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

export async function releaseMemoryAtRest(clock: Clock): Promise<CancelTimer> {
  const libc = await loadLibc();
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc") as (options: object) => void;
  let restingBytes = 0;
  let wasBusy = true;
  let cpuBefore = process.cpuUsage();
  const look = (): void => {
    const { user, system } = process.cpuUsage(cpuBefore);
    const cpuMs = (user + system) / 1000;
    if (cpuMs >= QUIET_CPU_SHARE * LOOK_EVERY_MS) wasBusy = true;
    else if (wasBusy || cpuMs > IDLE_CPU_MS) {
      if (wasBusy || heapBytes() > restingBytes + WORTHWHILE_BYTES) {
        // Only the thorough kind gives pages back, and it takes twice as long.
        collect({ type: "major", execution: "sync", flavor: wasBusy ? "last-resort" : "regular" });
        restingBytes = heapBytes();
      }
      libc.call("int malloc_trim(size_t)", 0);
      wasBusy = false;
    }
    cpuBefore = process.cpuUsage();
    cancel = clock.after(LOOK_EVERY_MS, look);
  };
  let cancel = clock.after(LOOK_EVERY_MS / 10, look);
  return () => cancel();
}
