import t from "tap";
import { openDiskView } from "../../dist/journal/view.js";
import { afterKill, afterPowerCut, createWorld, FakeClock } from "../support/fake-world.js";
import { collect, fakeUpstream, startPipeline } from "../support/pipeline.js";
import { bulkyLines, gapsIn, lostIn, messagesOf, sameList } from "../support/records.js";

const DAY = 86_400_000;
const NOW = Date.UTC(2026, 2, 5);
const onFlash = async (world, query) => collect(await openDiskView(world, "/flash"), query);
const reasonsIn = (records) => [...new Set(gapsIn(records).map((gap) => gap.properties.reason))];

t.test("an idle agent writes nothing, and an error storm is sealed once in ten seconds", async (t) => {
  const world = createWorld();
  const pipeline = await startPipeline(world, {}, { cloud: { upstream: fakeUpstream() } });
  const syncsBefore = world.syncs;
  for (let tick = 0; tick < 1200; tick++) {
    pipeline.append(["failed"], "error");
    await world.clock.advance(100);
  }
  t.ok(world.syncs - syncsBefore <= 5 + 12, `${world.syncs - syncsBefore} seals`);
  await world.clock.advance(31_000);
  const { changes } = world;
  await world.clock.advance(3_600_000);
  t.equal(world.changes, changes);
});

t.test("failing flash: forwarding goes on, RAM is bounded, errors stay, and storing resumes", async (t) => {
  const world = createWorld();
  const upstream = fakeUpstream();
  const pipeline = await startPipeline(world, {}, { cloud: { upstream } });
  await pipeline.pour(3000);
  world.flashError = "EIO";
  await pipeline.pour(100_000, { from: 3000, errorEvery: 1000 });
  t.match(pipeline.journal.status(), { state: "failing", last_error: "EIO" });
  t.ok(pipeline.journal.status().staged < 80_000);
  await t.rejects(world.clock.finish(pipeline.journal.sync()), /cannot seal: EIO/);
  world.flashError = undefined;
  await world.clock.advance(10_000);
  t.equal(pipeline.journal.status().state, "ok");
  sameList(
    t,
    upstream.records.map((record) => record.message),
    bulkyLines(103_000),
  );
  const history = await onFlash(world);
  t.equal(messagesOf(history, "board").length + lostIn(history), 103_000);
  t.equal(lostIn(history), pipeline.journal.status().dropped);
  t.strictSame(reasonsIn(history), ["flash"]);
  t.equal(history.filter((record) => record.level === "error").length, 100);
});

t.test("boots on read-only flash never give two records one identity", async (t) => {
  const upstream = fakeUpstream();
  let world = createWorld();
  for (const [boot, flashError] of [undefined, "EROFS", "EROFS", undefined].entries()) {
    world.flashError = flashError;
    const pipeline = await startPipeline(world, {}, { cloud: { upstream } });
    pipeline.append([`boot ${boot}`]);
    await world.clock.advance(2000);
    if (boot === 0) await pipeline.close();
    world = afterPowerCut(world, boot + 2);
  }
  t.strictSame(messagesOf(upstream.unique(), "board"), ["boot 0", "boot 1", "boot 2", "boot 3"]);
});

t.test(
  "a spent write_budget keeps warnings, forwards the rest live, says so, and lasts until the next day",
  async (t) => {
    let world = createWorld();
    const upstream = fakeUpstream();
    const start = () => startPipeline(world, { budgetBytesPerDay: 200_000 }, { cloud: { upstream } });
    let pipeline = await start();
    await pipeline.pour(10_000);
    await world.clock.advance(31_000);
    world = afterKill(world, 2);
    pipeline = await start();
    t.equal(pipeline.journal.status().state, "budget_spent");
    pipeline.append(["chatter"]);
    pipeline.append(["warning"], "warn");
    await world.clock.advance(DAY);
    pipeline.append(["next day"]);
    await pipeline.close();
    const history = await onFlash(world);
    t.strictSame(messagesOf(history, "board").slice(-2), ["warning", "next day"]);
    t.strictSame(reasonsIn(history), ["write_budget"]);
    t.ok(lostIn(history) > 5000);
    t.equal(messagesOf(history, "board").length + lostIn(history), 10_003);
    t.strictSame([upstream.records.length, lostIn(upstream.records)], [10_003, 0]);
  },
);

t.test(
  "a boot in 1970 is re-dated for readers and targets, which wait for the clock, and max_age spares it",
  async (t) => {
    const world = createWorld({ clock: new FakeClock(0, "00000000000000aa") });
    const upstream = fakeUpstream();
    const pipeline = await startPipeline(world, { maxAgeMs: 600_000 }, { cloud: { upstream } });
    await world.clock.advance(5000 - world.clock.elapsed);
    pipeline.append(["sealed"]);
    pipeline.journal.append([{ level: "info", message: "own time", time: 12_345 }], "board");
    await world.clock.advance(60_000);
    pipeline.append(["staged"]);
    t.match(pipeline.status("cloud"), { state: "waiting_for_clock", delivered: 0 });
    world.clock.bootTime = NOW;
    await world.clock.advance(100_000);
    const times = (records) => records.filter((record) => record.source === "board").map((record) => record.time);
    t.strictSame(times(upstream.records), [NOW + 5000, 12_345, NOW + 65_000]);
    t.match(upstream.records.at(-1), { event: "clock", properties: { step_ms: NOW } });
    t.strictSame(times(await onFlash(world, { since: NOW })), [NOW + 5000, NOW + 65_000]);

    world.clock.bootTime = NOW - DAY;
    await world.clock.advance(5000);
    t.strictSame(times(await onFlash(world)), [NOW - DAY + 5000, 12_345, NOW - DAY + 65_000], "a step back");
    world.clock.bootTime = 0;
    await world.clock.advance(5000);
    t.equal(times(await onFlash(world))[0], NOW - DAY + 5000, "a fall to 1970 is not believed");
    world.clock.bootTime = NOW + 400 * DAY;
    await world.clock.advance(60_000);
    t.equal(times(await onFlash(world)).length, 3, "a step forward ages nothing");
    await world.clock.advance(600_000);
    t.strictSame(times(await onFlash(world)), [], "real age does");
  },
);

t.test(
  "a clock that is never set holds targets back only for clock_wait, and another boot is not re-dated",
  async (t) => {
    const world = createWorld({ clock: new FakeClock(0, "00000000000000aa") });
    const upstream = fakeUpstream();
    const pipeline = await startPipeline(world, {}, { cloud: { upstream, clock_wait: "30s" } });
    pipeline.append(["undated"]);
    await world.clock.advance(29_000);
    t.equal(upstream.records.length, 0);
    await world.clock.advance(3000);
    t.equal(upstream.records.length, 1);
    const next = afterPowerCut(world, 2, { clock: new FakeClock(NOW, "00000000000000bb") });
    const { journal } = await startPipeline(next, { maxAgeMs: DAY });
    await next.clock.advance(10_000);
    t.equal(new Date((await collect(journal))[0].time).getUTCFullYear(), 1970);
  },
);

t.test("records staged for a card that has been swapped go into the new card's journal", async (t) => {
  const [first, second] = [createWorld({ seed: 1 }), createWorld({ seed: 2 })];
  const other = await startPipeline(second);
  other.append(["on the second card"]);
  await other.close();
  (await startPipeline(first)).append(["staged"]);
  const world = createWorld({ seed: 3, clock: afterKill(first, 3).clock, disk: second.disk, runFiles: first.runFiles });
  t.strictSame(
    (await collect((await startPipeline(world)).journal)).map((record) => record.message),
    ["on the second card", "staged"],
  );
});

t.test(
  "the newest N, and the records after a number, agree with a full scan across gaps and a power cut",
  async (t) => {
    const options = { maxBytes: 200_000, segmentBytes: 16_000 };
    const before = createWorld();
    await (await startPipeline(before, options)).pour(3000, { errorEvery: 170 });
    const world = afterPowerCut(before, 2);
    const pipeline = await startPipeline(world, options);
    await pipeline.pour(1010, { from: 3000, errorEvery: 170 });
    for (const view of [pipeline.journal, await openDiskView(world, "/flash", "/run")]) {
      const all = await collect(view);
      t.strictSame(reasonsIn(all), ["overflow", "power_cut"]);
      const same = async (query, wanted) =>
        sameList(
          t,
          (await collect(view, query)).map((record) => `${record.seq} ${record.message}`),
          wanted.map((record) => `${record.seq} ${record.message}`),
          JSON.stringify(query),
        );
      for (const newest of [0, 1, 10, 11, 1500, all.length - 1, 1e6])
        await same({ newest }, all.slice(Math.max(0, all.length - newest)));
      for (const index of [0, 3, all.length - 1012, all.length - 1])
        await same({ after: all[index].seq }, all.slice(index + 1));
      await same({ before: all[500].seq, newest: 100 }, all.slice(400, 500));
      await same({ level: "error", newest: 20 }, all.filter((record) => record.level === "error").slice(-20));
      await same({ event: "gap" }, gapsIn(all));
    }
  },
);

t.test("a search opens only the segments that can hold a match, and still shows damage as a gap", async (t) => {
  const world = createWorld();
  const options = { segmentBytes: 32_768 };
  const first = await startPipeline(world, options);
  await first.pour(10_000);
  first.journal.append([{ level: "error", event: "boot", message: "up" }], "board");
  await first.pour(30_000, { from: 10_000 });
  await first.close();
  const { journal } = await startPipeline(world, options);
  t.ok(journal.segments.length > 5, `${journal.segments.length} segments`);
  const { open } = world.flash;
  const opened = new Set();
  world.flash.open = (path, mode) => opened.add(path) && open(path, mode);
  for (const query of [{ event: "boot", newest: 1 }, { event: "boot" }, { level: "error" }]) {
    opened.clear();
    t.match(await collect(journal, query), { length: 1, 0: { message: "up" } });
    t.equal(opened.size, 1, JSON.stringify(query));
  }
  opened.clear();
  t.same(await collect(journal, { event: "crash", newest: 1 }), []);
  t.equal(opened.size, 0);

  world.flash.open = open;
  const damaged = afterKill(world, 2);
  damaged.disk.names.get(journal.segments[2].path).bytes.fill(0, 0, 16);
  const restarted = await startPipeline(damaged, options);
  t.equal(gapsIn(await collect(restarted.journal, { event: "gap" })).length, 1);
});
