import t from "tap";
import { afterKill, afterPowerCut, copyRunFiles, createWorld } from "../support/fake-world.js";
import { collect, fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { gapsIn, messagesOf } from "../support/records.js";
import { sampleOf } from "../support/sampling.js";

const MANIFEST = "/flash/state/manifest";
const isSegment = (path) => path.startsWith("/flash/journal/");
const isStage = (path) => /stage-\d+$/.test(path);

async function live(world, upstream, message, { isSealed = true } = {}) {
  const pipeline = await startPipeline(world, {}, { cloud: { upstream } });
  pipeline.append([message]);
  await world.clock.advance(2000);
  if (isSealed) await pipeline.close();
  return pipeline;
}

/** Puts the files that `isMeant` picks back as they were, or removes them. */
function tamper(files, isMeant, earlier = new Map()) {
  for (const path of [...files.keys()].filter(isMeant)) files.delete(path);
  for (const [path, file] of earlier) if (isMeant(path)) files.set(path, file);
}

t.test("no identity is issued twice and no record is skipped, whichever witnesses are missing or stale", async (t) => {
  const states = ["as is", "missing", "stale"];
  const mixes = states.flatMap((a) => states.flatMap((b) => states.flatMap((c) => states.map((d) => [a, b, c, d]))));
  const faults = [];
  for (const [stage, manifest, segments, level] of sampleOf(mixes)) {
    const upstream = fakeUpstream();
    let world = createWorld();
    await live(world, upstream, "first");
    const [disk, runFiles] = [world.disk.copy(), copyRunFiles(world.runFiles)];
    await live((world = afterKill(world, 2)), upstream, "second");
    await live((world = afterKill(world, 3)), upstream, "third", { isSealed: false });
    world = afterKill(world, 4);
    const change = (state, files, isMeant, earlier) =>
      state !== "as is" && tamper(files, isMeant, state === "stale" ? earlier : undefined);
    change(stage, world.runFiles, () => true, runFiles);
    change(manifest, world.disk.names, (path) => path === MANIFEST, disk.names);
    change(segments, world.disk.names, isSegment, disk.names);
    change(level, world.disk.database, () => true, disk.database);
    // Offline at first, so that the numbers pass any cursor that is ahead.
    for (const seed of [5, 6, 7]) {
      await live(world, fakeUpstream(unreachable), `later ${seed}`);
      world = afterKill(world, seed);
    }
    await live(world, upstream, "last");
    const arrived = messagesOf(upstream.unique(), "board").join();
    if (arrived !== "first,second,third,later 5,later 6,later 7,last")
      faults.push(`${[stage, manifest, segments, level]}: ${arrived}`);
  }
  t.strictSame(faults, []);
});

t.test("the id lasts through restarts and kills, and changes with a reboot or a stage that lacks a file", async (t) => {
  let world = createWorld();
  const ids = [];
  const run = async (next, options) => {
    const { journal } = await live((world = next), fakeUpstream(), "line", options);
    ids.push([journal.id, journal.storeId]);
  };
  await run(world);
  await run(afterKill(world, 2), { isSealed: false });
  await run(afterKill(world, 3));
  await run(afterPowerCut(world, 4), { isSealed: false });
  tamper(world.runFiles, isStage);
  await run(afterKill(world, 5));
  t.strictSame(
    ids.map(([id]) => ids.findIndex(([other]) => other === id)),
    [0, 0, 0, 3, 4],
  );
  t.strictSame([...new Set(ids.map(([, store]) => store))], [ids[0][0]], "the store keeps its first");
});

t.test("a kill while the run directory is full leaves a gap, and one after it has room again does not", async (t) => {
  for (const isMended of [false, true]) {
    const world = createWorld();
    const upstream = fakeUpstream();
    const pipeline = await startPipeline(world, {}, { cloud: { upstream } });
    world.ramError = "ENOSPC";
    pipeline.append(["in this process alone"]);
    await world.clock.advance(2000);
    if (isMended) {
      world.ramError = undefined;
      await world.clock.advance(31_000);
    }
    await live(afterKill(world, 2), upstream, "next");
    t.strictSame(messagesOf(upstream.unique(), "board"), ["in this process alone", "next"]);
    t.equal(gapsIn(upstream.records).length, isMended ? 0 : 1);
  }
});

t.test("the gap for a power cut outlives a second cut that comes before it is sealed", async (t) => {
  let world = createWorld();
  (await startPipeline(world)).append(["staged"]);
  await startPipeline((world = afterPowerCut(world, 2)));
  const { journal } = await startPipeline(afterPowerCut(world, 3));
  t.match(await collect(journal), { length: 1, 0: { properties: { reason: "power_cut", first: 1 } } });
});

t.test("a store that is mounted over the running one is left alone until a new start takes it over", async (t) => {
  const [world, other] = [createWorld(), createWorld({ seed: 2 })];
  await live(other, fakeUpstream(), "on the card");
  const pipeline = await startPipeline(world);
  world.disk.names.clear();
  for (const [path, file] of other.disk.names) world.disk.names.set(path, file);
  pipeline.append(["captured meanwhile"]);
  await world.clock.finish(pipeline.journal.storeTurnedUp);
  await pipeline.close();
  const { journal } = await startPipeline(afterKill(world, 3));
  t.strictSame(messagesOf(await collect(journal), "board"), ["on the card", "captured meanwhile"]);
});
