/** A file source on real files, with a journal in a fake world, where a kill can fall before any write. */
import { join } from "node:path";
import { stringify } from "yaml";
import { Capture } from "../../dist/agent/capture.js";
import { readConfig } from "../../dist/agent/config.js";
import { ConfigDocument } from "../../dist/config/document.js";
import { systemClock } from "../../dist/platform/clock.js";
import { PathWatch } from "../../dist/platform/path-watch.js";
import { createWorld } from "./fake-world.js";
import { collect, openPipeline } from "./pipeline.js";

/** The source's pause between hearing of a change and looking at it. */
const SHORT_WAIT_MS = 20;

/** By its clock, the time until which each source sleeps on its watch. */
const sleepsUntil = new WeakMap();
const { changed } = PathWatch.prototype;
PathWatch.prototype.changed = function (paths, signal, limitMs) {
  sleepsUntil.set(this.clock, this.clock.monotonic() + limitMs);
  return changed.call(this, paths, signal, limitMs).finally(() => sleepsUntil.delete(this.clock));
};

/** Between two turns of the event loop, the kernel hands over all that it has to tell. Gives a way to cancel. */
function afterPoll(run) {
  let turn = setImmediate(() => (turn = setImmediate(run)));
  return () => clearImmediate(turn);
}

async function fallAsleep(clock) {
  const isAsleep = () => sleepsUntil.get(clock) - clock.monotonic() > SHORT_WAIT_MS;
  for (const end = performance.now() + 60_000; performance.now() < end;) {
    const wasAsleep = isAsleep();
    await new Promise(afterPoll);
    if (wasAsleep && isAsleep()) return;
  }
  throw new Error("the source does not come to rest");
}

/**
 * `options` are those of the source `app`, with paths that start at `folder`.
 * With `isClockStill`, short waits pass at once and long ones only by `skip` or `settle`, whatever the machine's load.
 */
export function createFileAgent(t, folder, options, { isClockStill = false } = {}) {
  let world = createWorld();
  let running;
  let skippedMs = 0;
  const clock = {
    ...systemClock,
    monotonic: () => (isClockStill ? 0 : systemClock.monotonic()) + skippedMs,
    after(delayMs, run) {
      const at = clock.monotonic() + delayMs;
      const { timers } = running;
      let disarm;
      const cancel = () => (timers.delete(timer), disarm?.());
      const fire = () => {
        cancel();
        if (isClockStill && at > skippedMs) agent.skip(at - skippedMs);
        run();
      };
      const arm = () => {
        const waitMs = Math.max(0, at - clock.monotonic());
        disarm?.();
        if (!isClockStill) disarm = systemClock.after(waitMs, fire);
        else if (waitMs <= SHORT_WAIT_MS) disarm = afterPoll(fire);
      };
      const timer = { arm, cancel };
      timers.add(timer);
      arm();
      return cancel;
    },
  };
  const agent = {
    get isRunning() {
      return running !== undefined && !world.halted;
    },
    runFiles: () => [...world.runFiles.keys()],
    statuses: () => Object.fromEntries(running.capture.family().map((one) => [one.name, one.status()])),
    records: () => collect(running.pipeline.journal),
    /** `prepare` gets the journal before the source starts. */
    async start(prepare) {
      await agent.stop();
      const text = stringify({ sources: { app: { type: "file", device: "plain", ...options } } });
      const config = await readConfig(new ConfigDocument(join(folder, "logferry.yaml"), text));
      running = { timers: new Set() };
      world = createWorld({ clock, disk: world.disk, runFiles: world.runFiles });
      running.pipeline = await openPipeline(world);
      const { journal } = running.pipeline;
      prepare?.(journal);
      running.capture = new Capture(config.sources[0], { world, journal, isBusy: () => false });
      await running.capture.start();
    },
    async stop() {
      if (!running) return;
      await running.capture.stop();
      world.beforeChange = () => {};
      if (!world.halted) await running.pipeline.journal.close();
      for (const timer of running.timers) timer.cancel();
      running = undefined;
    },
    /** Kills it before its next write to the run directory, or a later one. */
    killAtWrite(count) {
      const doomed = world;
      doomed.beforeChange = (where) => where === "ram" && count-- === 0 && doomed.halt();
    },
    kill() {
      world.halt();
      return agent.stop();
    },
    /** Moves its time on at a stroke. */
    skip(ms) {
      skippedMs += ms;
      for (const timer of running.timers) timer.arm();
    },
    /** Moves its time on, and resolves once it has done all that is due. */
    async settle(ms = 0) {
      await fallAsleep(clock);
      agent.skip(ms);
      await fallAsleep(clock);
    },
  };
  t.teardown(agent.kill);
  return agent;
}
