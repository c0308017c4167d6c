/** V8 and the C library keep what the start or a flood needed, in case it is needed again. A gateway has other uses for it. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { CancelTimer, Clock } from "./clock.js";
import { loadLibc } from "./libc.js";

const LOOK_EVERY_MS = 5000;
/** A collection holds capture up for some tens of milliseconds, so it waits for a quiet spell and for something to gain. */
const QUIET_CPU_SHARE = 0.02;
const WORTHWHILE_BYTES = 4 * 1024 * 1024;

export async function releaseMemoryAtRest(clock: Clock): Promise<CancelTimer> {
  const libc = await loadLibc();
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc") as (options: object) => void;
  let restingBytes = 0;
  let cpuBefore = process.cpuUsage();
  const look = (): void => {
    const { user, system } = process.cpuUsage(cpuBefore);
    const isQuiet = (user + system) / 1000 < QUIET_CPU_SHARE * LOOK_EVERY_MS;
    if (isQuiet && process.memoryUsage.rss() > restingBytes + WORTHWHILE_BYTES) {
      collect({ type: "major", execution: "sync", flavor: "last-resort" });
      libc.call("int malloc_trim(size_t)", 0);
      restingBytes = process.memoryUsage.rss();
    }
    cpuBefore = process.cpuUsage();
    cancel = clock.after(LOOK_EVERY_MS, look);
  };
  let cancel = clock.after(LOOK_EVERY_MS / 10, look);
  return () => cancel();
}
