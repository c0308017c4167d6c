/**
 * Random sequences of what happens to a fleet. After each, all is mended and the queues drain: every line must then be
 * at the hub once, or in a gap that the hub holds. Two losses are excused, since nothing is left to tell of them:
 * what an operator overwrites with a backup, and what was in RAM alone in a run that could never write its flash.
 */
import fc from "fast-check";
import { openDiskView } from "../../../dist/journal/view.js";
import { copyRunFiles, createWorld } from "../fake-world.js";
import { collect } from "../pipeline.js";
import { CAPS, Fleet, limitsFor } from "./fleet.js";
import { pullAndCheck } from "./pulling.js";

const TEN_YEARS = 3650 * 86_400_000;
const MAX_GATEWAYS = 3;
const MAX_SOURCES = 4;

/** Comes before anything that ends a run. */
async function excuseUnmarked(fleet, machine, losesStage) {
  if (machine === fleet.hub || !losesStage || (await machine.hasLeftMark())) return;
  for (const run of machine.journal.runs)
    for (const { message } of run.read(0)) if (fleet.lines.has(message)) fleet.lines.get(message).isExcused = true;
}

async function end(fleet, machine, how, { reboots = how === "cut" } = {}) {
  await excuseUnmarked(fleet, machine, reboots || machine.hadRamError);
  if (how === "stop") await machine.stop();
  else machine.world.halt();
  if (machine === fleet.hub) fleet.resetConnections();
  if (how === "cut") machine.disk = machine.disk.afterPowerCut(fleet.random);
  if (reboots) machine.boot(fleet.now());
  machine.hadRamError = machine.ramError !== undefined;
}

async function restart(fleet, machine, how, options) {
  await end(fleet, machine, how, options);
  await options?.meanwhile?.();
  await machine.start();
}

const wrongTime = (fleet, clock) => ({ right: fleet.now(), ahead: fleet.now() + TEN_YEARS, unset: 0 })[clock];
const of = fc.constantFrom;
const CLOCK = of("right", "right", "ahead", "unset");

/** Each has its weight, its choices, whether the hub can be its subject, and what it does. */
const EVENTS = {
  lines: {
    weight: 8,
    choices: { count: of(1, 30, 300, 900), level: of("info", "info", "info", "error") },
    run: (fleet, gateway, { count, level }) => fleet.print(gateway, level === "error" ? 3 : count, level),
  },
  kill: { hub: true, run: (fleet, machine) => restart(fleet, machine, "kill") },
  powerCut: {
    hub: true,
    weight: 2,
    choices: { clock: CLOCK },
    run: (fleet, machine, { clock }) =>
      restart(fleet, machine, "cut", { meanwhile: () => (machine.bootTime = wrongTime(fleet, clock)) }),
  },
  reboot: { hub: true, run: (fleet, machine) => restart(fleet, machine, "stop", { reboots: true }) },
  clone: {
    choices: { isStopped: fc.boolean() },
    async run(fleet, gateway, { isStopped }) {
      if (fleet.gateways.length === MAX_GATEWAYS) return;
      const clone = fleet.addGateway();
      const copy = () =>
        Object.assign(clone, {
          disk: gateway.disk.copy(),
          sources: [...gateway.sources],
          mayLackPart: gateway.mayLackPart,
        });
      await (isStopped ? restart(fleet, gateway, "stop", { meanwhile: copy }) : copy());
      await clone.start();
    },
  },
  backUp: {
    weight: 2,
    choices: { isStopped: fc.boolean() },
    async run(fleet, gateway, { isStopped }) {
      const copy = () =>
        (gateway.backups ??= []).push({ disk: gateway.disk.copy(), runFiles: copyRunFiles(gateway.runFiles) });
      await (isStopped ? restart(fleet, gateway, "stop", { meanwhile: copy }) : copy());
    },
  },
  restore: {
    weight: 2,
    choices: { index: fc.nat(3), runFolder: of("lost", "lost", "kept", "restored") },
    async run(fleet, gateway, { index, runFolder }) {
      const backup = gateway.backups?.at(index % gateway.backups.length);
      if (!backup) return;
      // Cursors in a run directory that is kept can be of another history than the backup's.
      const inBackup = runFolder === "kept" ? [] : await collect(await openDiskView(createWorld(backup), "/flash"));
      const safe = new Set(inBackup.map(({ message }) => message));
      for (const [message, line] of fleet.lines)
        if (line.gateway === gateway && !safe.has(message)) line.isExcused = true;
      const meanwhile = () => {
        gateway.disk = backup.disk.copy();
        gateway.mayLackPart = true;
        if (runFolder === "restored") gateway.runFiles = copyRunFiles(backup.runFiles);
      };
      await restart(fleet, gateway, "stop", { reboots: runFolder === "lost", meanwhile });
    },
  },
  reload: {
    choices: { changesTarget: fc.boolean() },
    async run(_, gateway, { changesTarget }) {
      if (gateway.sources.length < MAX_SOURCES)
        gateway.sources.push((gateway.added = `board${gateway.sources.length}`));
      if (changesTarget) gateway.batchSize++;
      await gateway.reload();
      gateway.added = undefined;
    },
  },
  clockStep: {
    choices: { clock: of("right", "ahead", "unset", "drift") },
    run(fleet, gateway, { clock }) {
      const { now, uptime } = gateway.world.clock;
      gateway.bootTime = (wrongTime(fleet, clock) ?? now() + 2000) - uptime();
    },
  },
  cap: {
    choices: { maxBytes: of(...CAPS) },
    run: (fleet, gateway, { maxBytes }) =>
      restart(fleet, gateway, "stop", { meanwhile: () => Object.assign(gateway.options, limitsFor(maxBytes)) }),
  },
  fullStore: { hub: true, run: (_, machine) => (machine.flashError = "ENOSPC") },
  lateStore: {
    run: (fleet, gateway) =>
      restart(fleet, gateway, "stop", { reboots: true, meanwhile: () => (gateway.isLate = gateway.wasLate = true) }),
  },
  fullRunFolder: {
    hub: true,
    run: (_, machine) => Object.assign(machine, { ramError: "ENOSPC", hadRamError: true, mayLackPart: true }),
  },
  mend: {
    hub: true,
    weight: 3,
    run: (_, machine) => Object.assign(machine, { flashError: undefined, ramError: undefined, isLate: false }),
  },
  link: {
    weight: 3,
    choices: { link: of("up", "down", "down", "slow", "loses answers") },
    run: (fleet, _, { link }) => (fleet.link = link),
  },
  pull: {
    weight: 3,
    async run(fleet, gateway) {
      // A run without its store has an id of its own, and a copy rightly refuses it.
      if (gateway.isLate || !(await gateway.hasLeftMark())) return;
      fleet.faults.push(...(await pullAndCheck(gateway, fleet.time)));
    },
  },
};

function sequencesOf(names) {
  const common = { on: fc.nat(MAX_GATEWAYS * 2), thenMs: of(0, 10, 40, 1500, 1500, 35_000) };
  const events = names.map((name) => ({
    weight: EVENTS[name].weight ?? 1,
    arbitrary: fc.record({ name: fc.constant(name), ...common, ...EVENTS[name].choices }, { noNullPrototype: true }),
  }));
  return fc.array(fc.oneof(...events), { minLength: 1, maxLength: 40, size: "max" });
}

/** As `logferry run` does. */
async function takeOverLateStores(fleet) {
  for (const machine of fleet.gateways.filter(({ hasStoreTurnedUp }) => hasStoreTurnedUp))
    await fleet.finish(restart(fleet, machine, "stop"));
}

export async function runSequence(events, GatewayJournal) {
  const fleet = new Fleet(1, GatewayJournal);
  const { time, gateways, hub } = fleet;
  await fleet.finish(hub.start().then(() => fleet.addGateway().start()));
  for (const event of events) {
    const { hub: suitsHub, run } = EVENTS[event.name];
    const subject = suitsHub && event.on === MAX_GATEWAYS * 2 ? hub : gateways[event.on % gateways.length];
    await fleet.finish(Promise.resolve(run(fleet, subject, event)));
    if (event.thenMs > 0) await time.advance(event.thenMs);
    await takeOverLateStores(fleet);
  }
  fleet.link = "up";
  for (const machine of [hub, ...gateways]) EVENTS.mend.run(fleet, machine);
  await time.advance(6000);
  await takeOverLateStores(fleet);
  const isDrained = ({ parts, journal }) => parts.targets.deliveries.get("hub").queue.cursorSeq >= journal.lastSeq;
  await time.advance(600_000, () =>
    gateways.every(({ parts }) => parts.targets.deliveries.get("hub").status().queued === 0),
  );
  await time.advance(3000, () => gateways.every(isDrained));
  for (const { journal } of gateways) fleet.noteIdentities(await fleet.finish(collect(journal)));
  // Only a backup, or a stage that could not be written, can leave a store with a part missing.
  for (const { journal, mayLackPart } of gateways)
    if (journal.damage.lost > 0 && !mayLackPart) fleet.faults.push("status tells of damage, and there is none");
  const tally = await fleet.finish(fleet.account());
  for (const { world } of [hub, ...gateways]) world.halt();
  return { faults: fleet.faults, tally };
}

/** Rejects with the shortest sequence that it finds a fault in. Otherwise gives what became of all the lines. */
export async function checkFleet({ seed, numRuns, GatewayJournal, only = Object.keys(EVENTS), endOnFailure = false }) {
  // Loads all modules, so that the sequences run the same each time.
  await runSequence([{ name: "pull", on: 0 }]);
  const total = { once: 0, inGap: 0, excused: 0 };
  const property = fc.asyncProperty(sequencesOf(only), async (events) => {
    const { faults, tally } = await runSequence(events, GatewayJournal);
    if (faults.length > 0) throw new Error(faults[0]);
    for (const key in total) total[key] += tally[key];
  });
  await fc.assert(property, { seed, numRuns, endOnFailure, includeErrorInReport: true });
  return total;
}
