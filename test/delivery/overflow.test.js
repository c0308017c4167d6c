import t from "tap";
import { createWorld } from "../support/fake-world.js";
import { collect, fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { bulkyLines, gapsIn, lostIn, messagesOf, numberedLines, sameList } from "../support/records.js";

const SMALL = { maxBytes: 1e6, segmentBytes: 62_500 };
const outline = (records) =>
  records.map(({ event, message, properties }) => (event ? `${properties.reason} ${properties.lost}` : message));

async function recover(world, upstream) {
  upstream.answer = () => {};
  await world.clock.advance(120_000);
  return upstream.unique();
}

for (const overflow of ["discard_oldest", "discard_newest"]) {
  t.test(`${overflow}: gaps count the loss, errors outlive chatter, and a stuck target delays no other`, async (t) => {
    const world = createWorld();
    const [stuck, healthy] = [fakeUpstream(unreachable), fakeUpstream()];
    const pipeline = await startPipeline(
      world,
      { ...SMALL, overflow },
      { stuck: { upstream: stuck }, healthy: { upstream: healthy } },
    );
    let largest = 0;
    world.beforeChange = () => (largest = Math.max(largest, world.disk.bytesIn("/flash/journal")));
    await pipeline.pour(50_000, { errorEvery: 500 });
    await world.clock.advance(31_000);
    const lines = bulkyLines(50_000);
    sameList(
      t,
      healthy.records.map((record) => record.message),
      lines,
      "the healthy target got all",
    );
    t.ok(largest > 750_000 && largest <= 1e6, `at most ${largest} bytes`);

    const arrived = await recover(world, stuck);
    const delivered = new Set(messagesOf(arrived, "board"));
    t.equal(delivered.size + lostIn(arrived), 50_000);
    t.match(pipeline.status("stuck"), { delivered: delivered.size, discarded: lostIn(arrived), queued: 0 });
    t.equal(arrived.filter((record) => record.level === "error").length, 100, "every error");
    t.strictSame(new Set(gapsIn(arrived).map((gap) => gap.properties.reason)), new Set(["overflow"]));
    t.strictSame(
      [delivered.has(lines[5000]), delivered.has(lines[45_000])],
      overflow === "discard_newest" ? [true, false] : [false, true],
    );

    await pipeline.pour(20_000, { from: 50_000 });
    sameList(
      t,
      messagesOf(await collect(pipeline.journal), "board").slice(-5000),
      bulkyLines(5000, 65_000),
      "storing goes on once delivered",
    );
  });
}

t.test("errors take no more than a tenth of the journal, the oldest going first", async (t) => {
  const world = createWorld();
  const pipeline = await startPipeline(world, SMALL);
  await pipeline.pour(60_000, { errorEvery: 10 });
  const kept = pipeline.journal.segments.filter((segment) => segment.kept);
  const bytes = kept.reduce((sum, segment) => sum + segment.bytes, 0);
  t.ok(bytes > 50_000 && bytes <= 100_000, `${bytes} bytes`);
  const history = await collect(pipeline.journal);
  t.equal(messagesOf(history, "board").length + lostIn(history), 60_000);
  t.ok(history[0].properties.lost > 10_000);
});

t.test("block: a full journal pauses the sources and loses nothing", async (t) => {
  const world = createWorld();
  const upstream = fakeUpstream(unreachable);
  const pipeline = await startPipeline(world, { ...SMALL, overflow: "block" }, { cloud: { upstream } });
  let sent = 0;
  for (; !pipeline.journal.isBusy && sent < 50_000; sent += 100) await pipeline.pour(100, { from: sent });
  t.ok(pipeline.journal.isBlocked && sent > 10_000, `blocked after ${sent}`);
  await recover(world, upstream);
  t.equal(pipeline.journal.isBusy, false);
  await pipeline.pour(20_000, { from: sent });
  sameList(
    t,
    (await recover(world, upstream)).map((record) => record.message),
    bulkyLines(sent + 20_000),
  );
});

const LIMIT_OUTCOMES = {
  discard_oldest: ["queue_limit 30", "early error", "queue_limit 461", ...numberedLines(9, 491)],
  discard_newest: [...numberedLines(9), "queue_limit 21", "early error", "queue_limit 470"],
  block: [...numberedLines(30), "early error", ...numberedLines(470, 30)],
};
for (const [overflow, wanted] of Object.entries(LIMIT_OUTCOMES)) {
  t.test(`queue.limit with ${overflow} touches that target alone`, async (t) => {
    const world = createWorld();
    const [limited, other] = [fakeUpstream(unreachable), fakeUpstream(unreachable)];
    const pipeline = await startPipeline(
      world,
      {},
      { limited: { upstream: limited, queue: { limit: 10, overflow } }, other: { upstream: other } },
    );
    pipeline.append(numberedLines(30));
    pipeline.append(["early error"], "error");
    await world.clock.advance(5000);
    pipeline.append(numberedLines(470, 30));
    await world.clock.advance(1);
    const blocks = overflow === "block";
    t.match(pipeline.status("limited"), blocks ? { queued: 501, discarded: 0 } : { queued: 10, discarded: 491 });
    t.equal(pipeline.deliveries.get("limited").queue.limit.blocksSources, blocks);
    t.strictSame(outline(await recover(world, limited)), wanted);
    t.equal((await recover(world, other)).length, 501);
  });
}

t.test("queue.limit counts only what the target is owed", async (t) => {
  const world = createWorld();
  const upstream = fakeUpstream(unreachable);
  const pipeline = await startPipeline(
    world,
    {},
    { cloud: { upstream, queue: { limit: 10 }, route: { accepts: (record) => record.level === "warn" } } },
  );
  pipeline.append(["owed"], "warn");
  await pipeline.pour(1000);
  t.strictSame(outline(await recover(world, upstream)), ["owed"]);
});

t.test("retry.count gives a batch up, and the gap waits for the upstream", async (t) => {
  const world = createWorld();
  let tries = 0;
  const upstream = fakeUpstream((records) => ((tries += Number(!records[0].event)), unreachable()));
  const pipeline = await startPipeline(world, {}, { cloud: { upstream, retry: { count: 2 } } });
  pipeline.append(numberedLines(5));
  await world.clock.advance(600_000);
  t.equal(tries, 3);
  t.match(pipeline.status("cloud"), { queued: 0, discarded: 5 });
  upstream.answer = () => {};
  pipeline.append(["later"]);
  t.strictSame(outline(await recover(world, upstream)), ["retry_count 5", "later"]);
});
