/** A file source on real files and in real time, with a journal in a fake world, where a kill can fall before any write. */
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { stringify } from "yaml";
import { Capture } from "../../dist/agent/capture.js";
import { readConfig } from "../../dist/agent/config.js";
import { ConfigDocument } from "../../dist/config/document.js";
import { systemClock } from "../../dist/platform/clock.js";
import { PathWatch } from "../../dist/platform/path-watch.js";
import { createWorld } from "./fake-world.js";
import { collect, openPipeline } from "./pipeline.js";
import { sleep } from "./wait.js";

/** By its clock, the time until which each source sleeps on its watch. */
const sleepsUntil = new WeakMap();
const { changed } = PathWatch.prototype;
PathWatch.prototype.changed = function (paths, signal, limitMs) {
  sleepsUntil.set(this.clock, this.clock.monotonic() + limitMs);
  return changed.call(this, paths, signal, limitMs).finally(() => sleepsUntil.delete(this.clock));
};

/** Over two turns of the event loop, the kernel hands over all that it has to tell. */
async function fallAsleep(clock) {
  for (let turns = 0; turns < 3;) {
    turns = sleepsUntil.get(clock) > clock.monotonic() ? turns + 1 : 0;
    await (turns > 0 ? setImmediate() : sleep(1));
  }
}

/** `options` are those of the source `app`, with paths that start at `folder`. */
export function createFileAgent(t, folder, options) {
  let world = createWorld();
  let running;
  let skippedMs = 0;
  const clock = {
    ...systemClock,
    monotonic: () => systemClock.monotonic() + skippedMs,
    after(delayMs, run) {
      const timer = { at: clock.monotonic() + delayMs, arm: () => {} };
      const { timers } = running;
      const cancel = () => (timers.delete(timer), timer.cancel());
      timer.arm = () => {
        timer.cancel?.();
        timer.cancel = systemClock.after(Math.max(0, timer.at - clock.monotonic()), () => (cancel(), run()));
      };
      timers.add(timer);
      timer.arm();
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
