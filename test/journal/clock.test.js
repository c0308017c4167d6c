import t from "tap";
import { TargetRoute } from "../../dist/delivery/target-route.js";
import { openDiskView } from "../../dist/journal/view.js";
import { afterKill, afterPowerCut, createWorld, FakeClock } from "../support/fake-world.js";
import { collect, fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { gapsIn, lostIn, messagesOf } from "../support/records.js";

const [HOUR, DAY] = [3_600_000, 86_400_000];
const NOW = Date.UTC(2026, 2, 5);
const onFlash = async (world) => collect(await openDiskView(world, "/flash"));
const timeOf = (records, message) => records.find((record) => record.message === message)?.time;
const bootAt = (world, time, seed) => afterPowerCut(world, seed, { clock: new FakeClock(time, `${seed}`.repeat(16)) });

async function step(world, stepMs) {
  world.clock.bootTime += stepMs;
  await world.clock.advance(3000);
}

t.test("a clock that is ten years ahead ages nothing until it has stood for an hour", async (t) => {
  let world = createWorld();
  const start = () => startPipeline(world, { maxAgeMs: 30 * DAY }, { cloud: { upstream: fakeUpstream(unreachable) } });
  const left = async () => messagesOf(await onFlash(world), "board").length;
  let pipeline = await start();
  await pipeline.pour(500);
  await pipeline.close();
  for (const seed of [2, 3]) {
    world = bootAt(world, NOW + 3650 * DAY, seed);
    pipeline = await start();
    pipeline.append(["while it is wrong"], "error");
    await world.clock.advance(4000);
  }
  await step(world, -3650 * DAY);
  await world.clock.advance(HOUR + 60_000);
  t.equal(await left(), 502, "at the start of a boot, twice");
  await step(world, 3650 * DAY);
  await world.clock.advance(HOUR - 60_000);
  t.equal(await left(), 502, "in a step");
  await world.clock.advance(120_000);
  t.equal(await left(), 2, "then it counts, for the boots before");
  t.match(gapsIn(await onFlash(world))[0].properties, { reason: "max_age", lost: 500 });
});

t.test("records age by the time that the gateway runs, even if no boot lasts an hour", async (t) => {
  let world = createWorld();
  const counts = [];
  for (const seed of [2, 3, 4, 5]) {
    const pipeline = await startPipeline(world, { maxAgeMs: 100_000 });
    for (let count = 0; count < 6; count++) {
      pipeline.append([`boot ${seed}`], "error");
      await world.clock.advance(10_000);
    }
    await pipeline.close();
    counts.push(messagesOf(await onFlash(world), "board").filter((message) => message === "boot 2").length);
    world = bootAt(world, 0, seed);
  }
  t.match(counts, { 0: 6, 3: 0 });
});

t.test("a small step re-dates nothing older than the step before it, and a large one the whole boot", async (t) => {
  const world = createWorld();
  const pipeline = await startPipeline(world, { maxBytes: 1e6, segmentBytes: 32_000 });
  await step(world, 2000);
  await step(world, 2000);
  const stampedAt = world.clock.now();
  pipeline.append(["right"], "error");
  for (let day = 0; day < 30; day++) await step(world, 2000);
  t.equal(timeOf(await collect(pipeline.journal), "right"), stampedAt + 2000);
  await pipeline.pour(25_000);
  t.ok(pipeline.journal.segments[0].kept);
  t.equal(timeOf(await onFlash(world), "right"), stampedAt + 2000, "also once it is all that is left of that time");
  await step(world, HOUR);
  t.equal(timeOf(await onFlash(world), "right"), stampedAt + 2000 + HOUR);
});

t.test("a record from 1970 is re-dated wherever it had to wait", async (t) => {
  const in1970 = (options) => createWorld({ clock: new FakeClock(0, "00000000000000aa"), ...options });
  const isRedated = async (world, title) =>
    t.equal(new Date(timeOf(await onFlash(world), "early")).getUTCFullYear(), 2026, title);

  for (const isSetFirst of [true, false]) {
    const card = createWorld({ seed: 2 });
    await (await startPipeline(card)).close();
    const before = Object.assign(in1970(), { flashError: "EROFS" });
    (await startPipeline(before)).append(["early"]);
    if (isSetFirst) await step(before, NOW);
    const world = createWorld({
      seed: 3,
      clock: afterKill(before, 3).clock,
      disk: card.disk,
      runFiles: before.runFiles,
    });
    await startPipeline(world);
    await step(world, isSetFirst ? 0 : NOW);
    await isRedated(world, `for a late store, with the clock set ${isSetFirst ? "before" : "after"} it came`);
  }

  let world = in1970();
  let pipeline = await startPipeline(world, { budgetBytesPerDay: 1, syncEveryMs: 1000 });
  pipeline.append(["early"]);
  await world.clock.advance(2000);
  await step(world, NOW);
  await step(world, DAY / 2);
  t.equal(pipeline.journal.status().state, "budget_spent");
  t.ok(timeOf(await onFlash(world), "early") > NOW + DAY / 2, "under a spent budget");

  world = in1970();
  const small = { maxBytes: 200_000, segmentBytes: 16_000 };
  pipeline = await startPipeline(world, small);
  pipeline.append(["early"], "error");
  await step(world, NOW);
  world = bootAt(world, NOW + DAY, 2);
  await (await startPipeline(world, small)).pour(8000);
  await isRedated(world, "among the errors that outlive their boot");
});

t.test("what a target's route holds back outlasts a step of the clock, and is re-dated", async (t) => {
  const world = createWorld({ clock: new FakeClock(0, "00000000000000aa") });
  const [around, limited] = [fakeUpstream(), fakeUpstream()];
  const routeFor = (has, options) => new TargetRoute({ selection: { has, concerns: () => true } }, options);
  const pipeline = await startPipeline(
    world,
    {},
    {
      around: { upstream: around, clock_wait: "0", route: routeFor(({ level }) => level === "error", { around: 10 }) },
      limited: {
        upstream: limited,
        clock_wait: "0",
        route: routeFor(({ source }) => source === "board", { limit: { count: 1, intervalMs: 60_000 } }),
      },
    },
  );
  for (const message of ["a", "b", "c", "d"]) {
    pipeline.append([message]);
    await world.clock.advance(2000);
  }
  await step(world, NOW);
  pipeline.append(["failed"], "error");
  await world.clock.advance(2000);
  t.strictSame(messagesOf(around.records, "board"), ["a", "b", "c", "d", "failed"]);
  t.ok(timeOf(around.records, "a") >= NOW);
  t.equal(messagesOf(limited.records, "board").length + lostIn(limited.records), 5);
});
