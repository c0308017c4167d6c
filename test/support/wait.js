import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

/** Polls until the check gives something true, and gives that. */
export async function waitFor(what, check, limitMs = 60_000) {
  for (const end = performance.now() + limitMs; ; await sleep(40)) {
    const result = await check();
    if (result) return result;
    if (performance.now() > end) throw new Error(`gave up waiting for ${what}`);
  }
}
