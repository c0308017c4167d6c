/**
 * Tells whether the pipeline moves, from its status alone. An outage, failing flash or a spent budget is
 * the agent doing its job, and a restart would not help. A part that claims to be well and yet leaves its
 * work lying for longer than its own settings allow is stuck.
 */
import type { Clock } from "../platform/clock.js";

const MARGIN_MS = 60_000;

interface Observed {
  store: { state: string; staged: number; written: number; dropped: number };
  targets: Record<string, { state: string; queued: number; delivered: number; discarded: number }>;
}

export interface Patience {
  sealMs: number;
  targetMs(name: string): number;
}

export function watchMovement(clock: Clock): (status: Observed, patience: Patience) => boolean {
  let marks = new Map<string, { progress: string; since: number }>();
  return ({ store, targets }, patience) => {
    const now = clock.monotonic();
    const parts = [
      {
        key: "store",
        hasWork: store.state === "ok" && store.staged > 0,
        progress: `${store.written + store.dropped}`,
        limitMs: patience.sealMs,
      },
      ...Object.entries(targets).map(([name, { state, queued, delivered, discarded }]) => ({
        key: `target/${name}`,
        hasWork: (state === "idle" || state === "sending") && queued > 0,
        progress: `${delivered + discarded}`,
        limitMs: patience.targetMs(name),
      })),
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
