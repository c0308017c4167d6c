/** `check --connect`: tries every target at once, each on a connection of its own. It keeps no state. */
import { atMost, type CancelTimer, type Clock } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import type { Config } from "./config.js";
import type { TargetConfig } from "./parts-config.js";

interface Trial {
  name: string;
  ok: boolean;
  text: string;
}

const LONGEST_TRIAL_MS = 15_000;
const STEP_MS = 50;

/**
 * Loading a protocol or the authorities for one target stalls a small board for longer than another's probe waits for
 * its server to object. Waits are therefore taken in steps, and a stall uses up only one.
 */
function withoutStalls(clock: Clock): Clock {
  const after: Clock["after"] = (delayMs, run) => {
    let leftMs = delayMs;
    const step = (): CancelTimer =>
      clock.after(Math.min(leftMs, STEP_MS), () => ((leftMs -= STEP_MS) > 0 ? (cancel = step()) : run()));
    let cancel = step();
    return () => cancel();
  };
  return Object.assign(Object.create(clock) as Clock, { after });
}

async function tryTarget(
  { name, definition, options }: TargetConfig,
  host: string,
  { clock, diagnose }: World,
): Promise<string> {
  const target = await definition.create(options, {
    name,
    host,
    clock: withoutStalls(clock),
    diagnose,
    saved: () => ({ get: () => undefined, set: () => {} }),
  });
  const limitMs = Math.min(options.timeout, LONGEST_TRIAL_MS);
  const attempt = new AbortController();
  try {
    let finding: string | undefined;
    const probing = target.probe?.(attempt.signal) ?? Promise.resolve("has no server to try");
    await atMost(
      clock,
      limitMs,
      probing.then((text) => (finding = text)),
    );
    if (finding !== undefined) return finding;
    attempt.abort();
    throw new Error(
      `no answer within ${limitMs} ms. Check the address and any firewall, and whether the server wants TLS`,
    );
  } finally {
    await target.close?.();
  }
}

export function tryTargets(config: Config, world: World): Promise<Trial[]> {
  // A group's members are targets of the config too, and are tried as themselves.
  const targets = config.targets.filter(({ definition }) => !definition.members);
  return Promise.all(
    targets.map((target) =>
      tryTarget(target, config.host, world).then(
        (text) => ({ name: target.name, ok: true, text }),
        (error) => ({ name: target.name, ok: false, text: errorMessage(error) }),
      ),
    ),
  );
}
