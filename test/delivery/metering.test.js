import t from "tap";
import { TargetError } from "../../dist/delivery/target.js";
import { recordsToNdjson } from "../../dist/record/json.js";
import { afterKill, afterPowerCut, createWorld, FakeClock } from "../support/fake-world.js";
import { collect, fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { bulkyLines, gapsIn, messagesOf, sameList } from "../support/records.js";

const DAY_MS = 86_400_000;
const NOON = Date.UTC(2026, 2, 5, 12);
const BUDGET = { upload_budget: "100KB/day" };
const newWorld = () => createWorld({ clock: new FakeClock(NOON, "00000000000000b1") });

/** Each write costs a third of its JSON, and 400 bytes, whether or not it is taken. */
function meteredUpstream(answer = () => {}) {
  let bytes = 0;
  const upstream = fakeUpstream((records) => {
    bytes += 400 + Math.ceil(recordsToNdjson(records).length / 3);
    return answer(records);
  });
  return Object.assign(upstream, { wireBytes: () => bytes });
}

async function start(world, options, answer) {
  const upstream = meteredUpstream(answer);
  return { upstream, pipeline: await startPipeline(world, {}, { up: { upstream, ...options } }) };
}

const errorsIn = (records) => records.filter(({ level }) => level === "error");
const seqsOf = (records) => records.map(({ seq }) => seq).sort((a, b) => a - b);

t.test("near the budget errors go first, and the rest waits in the journal for the next day", async (t) => {
  const world = newWorld();
  const { upstream, pipeline } = await start(world, BUDGET);
  await pipeline.pour(1800, { errorEvery: 200 });
  await world.clock.advance(10_000);
  t.ok(upstream.wireBytes() > 85_000 && upstream.wireBytes() <= 100_000, `${upstream.wireBytes()} bytes spent`);
  t.equal(errorsIn(upstream.records).length, 9);
  const delivered = upstream.records.length;
  t.ok(delivered < 1300);
  t.hasStrict(pipeline.status("up"), {
    state: "waiting_for_budget",
    delivered,
    queued: 1800 - delivered,
    discarded: 0,
    wire_bytes: upstream.wireBytes(),
    budget_left_bytes: 100_000 - upstream.wireBytes(),
  });
  const stored = await world.clock.finish(collect(pipeline.journal));
  t.equal(stored.length, 1800);
  await world.clock.advance(DAY_MS / 2);
  sameList(t, seqsOf(upstream.records), seqsOf(stored), "each record once");
  t.hasStrict(pipeline.status("up"), { state: "idle", delivered: 1800, queued: 0, discarded: 0 });
});

t.test("errors, and tries that fail, stop at the budget too", async (t) => {
  for (const answer of [undefined, unreachable]) {
    const world = newWorld();
    const { upstream, pipeline } = await start(world, BUDGET, answer);
    await pipeline.pour(3000, { errorEvery: 1 });
    await world.clock.advance(DAY_MS / 4);
    t.ok(upstream.wireBytes() > 95_000 && upstream.wireBytes() <= 100_000, `${upstream.wireBytes()} bytes spent`);
    t.equal(pipeline.status("up").state, "waiting_for_budget");
  }
});

t.test("the count, and which errors have gone, survive a kill", async (t) => {
  const world = newWorld();
  const before = await start(world, BUDGET);
  await before.pipeline.pour(1800, { errorEvery: 200 });
  await world.clock.advance(10_000);
  const { queued, budget_left_bytes } = before.pipeline.status("up");
  const next = afterKill(world, 2);
  const after = await start(next, BUDGET);
  await next.clock.advance(10_000);
  t.hasStrict(after.pipeline.status("up"), { queued, budget_left_bytes, wire_bytes: 0 });
  await next.clock.advance(DAY_MS);
  const all = [...before.upstream.records, ...after.upstream.records];
  t.strictSame([all.length, new Set(seqsOf(all)).size], [1800, 1800]);
});

t.test("a power cut and a boot in 1970 do not renew the budget", async (t) => {
  const world = newWorld();
  const before = await start(world, BUDGET);
  await before.pipeline.pour(3000);
  await world.clock.advance(40_000);
  const next = afterPowerCut(world, 2);
  next.clock.bootTime = 0;
  const after = await start(next, { ...BUDGET, clock_wait: "0" });
  await next.clock.advance(600_000);
  const spent = before.upstream.wireBytes() + after.upstream.wireBytes();
  t.ok(spent > 85_000 && spent <= 100_000, `${spent} bytes spent`);
});

t.test("a record that fits into no day's budget becomes a gap, and holds nothing up", async (t) => {
  const world = newWorld();
  const { upstream, pipeline } = await start(world, { upload_budget: "10KB/day" });
  pipeline.append(["x".repeat(20_000), "small"]);
  await world.clock.advance(5000);
  t.strictSame(
    upstream.records.map(({ message }) => message),
    ["1 record lost: too large for the upstream", "small"],
  );
});

t.test("an error that went ahead and was refused is given up once", async (t) => {
  const world = newWorld();
  const { upstream, pipeline } = await start(world, BUDGET, (records) => {
    if (records.some(({ message }) => message === "poison")) throw new TargetError("refused", "no");
  });
  await pipeline.pour(1500);
  pipeline.append(["poison", "fine"], "error");
  await world.clock.advance(10_000);
  t.equal(upstream.records.at(-1).message, "fine");
  await world.clock.advance(DAY_MS);
  t.equal(gapsIn(upstream.records).length, 1);
  t.hasStrict(pipeline.status("up"), { delivered: 1501, queued: 0, discarded: 1 });
});

t.test("max_rate paces a backlog, and errors overtake it", async (t) => {
  const world = newWorld();
  const { upstream, pipeline } = await start(world, { max_rate: "5KB/s" });
  pipeline.append(bulkyLines(3000));
  pipeline.append(["urgent"], "error");
  for (let second = 1; second <= 30; second++) {
    await world.clock.advance(1000);
    const bytes = upstream.wireBytes();
    t.ok(bytes <= 5000 * (second + 1.2) && bytes >= 5000 * (second - 1), `${bytes} bytes after ${second} s`);
    if (second === 1) t.equal(errorsIn(upstream.records).length, 1);
  }
  await world.clock.advance(60_000);
  sameList(t, messagesOf(upstream.records, "board"), ["urgent", ...bulkyLines(3000)], "the rest in order");
});

t.test("an error that its route holds back while it goes ahead is named by a gap", async (t) => {
  const world = newWorld();
  const route = { accepts: () => true, fork: () => ({ accepts: () => true, shape: () => undefined }) };
  const { upstream, pipeline } = await start(world, { ...BUDGET, route });
  await pipeline.pour(1500);
  pipeline.append(["held back"], "error");
  await world.clock.advance(DAY_MS);
  t.strictSame(
    gapsIn(upstream.records).map(({ properties }) => properties),
    [{ reason: "limit", lost: 1, first: 1501, last: 1501 }],
  );
});
