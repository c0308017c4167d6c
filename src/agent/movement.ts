/**
 * Tells whether the pipeline moves, from its status alone. An outage, failing flash or a spent budget is
 * the agent doing its job, and a restart would not help. A part that claims to be well and yet leaves its
 * work lying for longer than its own settings allow is stuck.
 */
import type { Agent } from "./agent.js";

const MARGIN_MS = 60_000;

export function watchMovement(agent: Pick<Agent, "world" | "config" | "status">): () => boolean {
  let marks = new Map<string, { progress: number; since: number }>();
  return () => {
    const now = agent.world.clock.monotonic();
    const { store, targets } = agent.status();
    const parts = [
      {
        key: "store",
        hasWork: (store.state === "ok" || store.state === "damaged") && store.staged > 0,
        progress: store.written + store.dropped,
        limitMs: agent.config.store.sync_every,
      },
      ...agent.config.targets.flatMap(({ name, options }) => {
        const target = targets[name];
        // One with a `max_rate` waits for as long as its last batch takes to pay off.
        if (!target || options.max_rate) return [];
        const hasWork = (target.state === "idle" || target.state === "sending") && target.queued > 0;
        return {
          key: `target/${name}`,
          hasWork,
          progress: target.delivered + target.discarded,
          limitMs: options.timeout + options.batch.delay,
        };
      }),
    ].filter((part) => part.hasWork);
    marks = new Map(
      parts.map(({ key, progress }) => [
        key,
        marks.get(key)?.progress === progress ? marks.get(key)! : { progress, since: now },
      ]),
    );
    return parts.every(({ key, limitMs }) => now - marks.get(key)!.since <= limitMs + MARGIN_MS);
  };
}
