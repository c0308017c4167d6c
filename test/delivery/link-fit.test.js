/** Bad links and throttles, with the default settings, on the fake clock. */
import t from "tap";
import { TargetError } from "../../dist/delivery/target.js";
import { sleep } from "../../dist/platform/clock.js";
import { recordsToNdjson } from "../../dist/record/json.js";
import { afterKill, createWorld } from "../support/fake-world.js";
import { fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { gapsIn, messagesOf, numberedLines, sameList } from "../support/records.js";

const TIMEOUT_MS = 150_000;
const linesOf = (count, length) => numberedLines(count).map((line) => line.padEnd(length, "."));
const bytesOf = (records) => recordsToNdjson(records).length;

async function start(lines, answerFor, options, world = createWorld()) {
  const upstream = fakeUpstream(answerFor(world.clock));
  const pipeline = await startPipeline(world, {}, { up: { upstream, ...options } });
  pipeline.append(lines);
  const arrived = () => messagesOf(upstream.unique(), "board");
  const drain = (ms = 86_400_000) => world.clock.advance(ms, () => pipeline.status("up").delivered === lines.length);
  return { world, upstream, pipeline, arrived, drain };
}

/** One answer for a batch, after its bytes have passed. `writes` gets the bytes that each has cost. */
const overLink =
  (writes, bytesPerSecond, latencyMs = 600) =>
  (clock) =>
  async (records, _, signal) => {
    const [startedAt, rate] = [clock.elapsed, bytesPerSecond(clock.elapsed)];
    await sleep(clock, latencyMs + (bytesOf(records) / rate) * 1000, signal);
    const bytes = Math.min(bytesOf(records), ((clock.elapsed - startedAt) * rate) / 1000);
    writes.push({ bytes, count: records.length, endedAt: clock.elapsed, isTaken: !signal.aborted });
    signal.throwIfAborted();
  };

function wasteAfterFirst(writes) {
  const later = writes.slice(writes.findIndex(({ isTaken }) => isTaken));
  const sum = (list) => list.reduce((total, { bytes }) => total + bytes, 0);
  return sum(later.filter(({ isTaken }) => !isTaken)) / sum(later);
}

for (const [rate, latencyMs] of [
  [100, 600],
  [2000, 600],
  [2000, 90_000],
]) {
  t.test(`at ${rate} B/s and ${latencyMs} ms, a backlog starts to drain within two timeouts`, async (t) => {
    const [lines, writes] = [linesOf(3000, 800), []];
    const { drain, arrived } = await start(
      lines,
      overLink(writes, () => rate, latencyMs),
    );
    await drain();
    sameList(t, arrived(), lines);
    t.ok(writes.find(({ isTaken }) => isTaken).endedAt < 2 * TIMEOUT_MS);
    t.equal(wasteAfterFirst(writes), 0);
    t.ok(
      writes.at(-1).endedAt < 4 * ((3000 * 940) / rate) * 1000 * (latencyMs > 1000 ? 2 : 0.3),
      "the link is kept busy",
    );
  });
}

t.test("a link whose speed swings between 1 and 4 KB/s wastes under a tenth", async (t) => {
  const [lines, writes] = [linesOf(6000, 800), []];
  const { drain, arrived } = await start(
    lines,
    overLink(writes, (ms) => 2500 + 1500 * Math.sin(ms / 100_000)),
  );
  await drain();
  sameList(t, arrived(), lines);
  t.ok(wasteAfterFirst(writes) < 0.1, `${wasteAfterFirst(writes)}`);
});

t.test("a healthy link sees full batches, and again soon after a hang", async (t) => {
  const writes = [];
  const hangsOnce = () => (writes.length === 3 ? 0.001 : 5e6);
  const { drain } = await start(numberedLines(8000), overLink(writes, hangsOnce));
  await drain();
  const counts = writes.map(({ count }) => count);
  t.strictSame([counts.slice(0, 4), counts.slice(6, 9)], [Array(4).fill(1000), Array(3).fill(1000)]);
});

t.test("records that each take longer than the timeout get the time, and none is given up", async (t) => {
  const [lines, writes] = [linesOf(20, 60_000), []];
  const { drain, arrived } = await start(
    lines,
    overLink(writes, () => 200),
  );
  await drain();
  sameList(t, arrived(), lines);
  t.equal(wasteAfterFirst(writes), 0);
});

t.test("a link that breaks after 20 KB of a request carries the backlog, and wastes under a tenth", async (t) => {
  const [lines, writes] = [linesOf(5000, 800), []];
  const { drain, arrived } = await start(lines, () => (records) => {
    writes.push({ bytes: Math.min(bytesOf(records), 20_000), isTaken: bytesOf(records) <= 20_000 });
    if (!writes.at(-1).isTaken) throw new TargetError("too_much", "reset");
  });
  await drain(300_000);
  sameList(t, arrived(), lines);
  t.ok(wasteAfterFirst(writes) < 0.1, `${wasteAfterFirst(writes)}`);
});

t.test("a limit on requests does not wear the batches down", async (t) => {
  let nextAt = 0;
  const { drain, arrived } = await start(numberedLines(20_000), (clock) => () => {
    if (clock.elapsed < nextAt) throw new TargetError("too_much", "429");
    nextAt = clock.elapsed + 10_000;
  });
  await drain(400_000);
  t.equal(arrived().length, 20_000);
});

for (const [failure, silenceMs] of [
  ["retry", 0],
  ["unanswered", 2000],
]) {
  const broker = (perWindow, windowMs) => (clock) => {
    let window = { endsAt: 0 };
    return async (records, acknowledge) => {
      if (clock.elapsed >= window.endsAt) window = { endsAt: clock.elapsed + windowMs, left: perWindow };
      const taken = records.slice(0, window.left);
      window.left -= taken.length;
      for (const record of taken) acknowledge([record]);
      if (taken.length === records.length) return;
      await sleep(clock, silenceMs);
      throw new TargetError(failure, "over the quota");
    };
  };

  t.test(`a broker that takes 100 a second (${failure}) gets 600 within 30 s, each once`, async (t) => {
    const { drain, upstream } = await start(numberedLines(600), broker(100, 1000));
    await drain(30_000);
    sameList(t, messagesOf(upstream.records, "board"), numberedLines(600));
  });

  t.test(`however tight the throttle (${failure}), no record is blamed`, async (t) => {
    for (const [perWindow, windowMs] of [1, 2, 3].flatMap((count) => [3, 5, 7, 11].map((s) => [count, s * 1000]))) {
      const { drain, upstream, arrived } = await start(numberedLines(30), broker(perWindow, windowMs));
      await drain(7_200_000);
      t.strictSame([arrived(), gapsIn(upstream.records)], [numberedLines(30), []], `${perWindow} in ${windowMs} ms`);
    }
  });
}

t.test("the cursor keeps what a hanging write has had acknowledged, up to the first record that was not", async (t) => {
  const lines = numberedLines(100);
  const before = await start(lines, () => (records, acknowledge) => {
    for (const record of records.slice(0, 60)) if (record.seq !== 41) acknowledge([record]);
    return new Promise(() => {});
  });
  await before.world.clock.advance(5000);
  t.hasStrict(before.pipeline.status("up"), { delivered: 59, queued: 41 });
  const after = await start([], () => () => {}, {}, afterKill(before.world, 2));
  await after.world.clock.advance(5000);
  sameList(t, after.arrived(), lines.slice(40));
});

t.test("a write that goes on acknowledging has no timeout", async (t) => {
  let writes = 0;
  const { drain, arrived } = await start(numberedLines(1000), (clock) => async (records, acknowledge) => {
    writes++;
    for (const record of records) await sleep(clock, 1000).then(() => acknowledge([record]));
  });
  await drain();
  t.strictSame([writes, arrived().length], [1, 1000]);
});

t.test("nor has one that reports bytes on the move, and status then shows the trouble", async (t) => {
  const { world, pipeline } = await start(["one"], (clock) => async (_, acknowledge) => {
    for (let step = 0; step < 4; step++) await sleep(clock, 100_000).then(() => acknowledge([]));
  });
  await world.clock.advance(390_000);
  t.hasStrict(pipeline.status("up"), { state: "retrying", delivered: 0, last_error: undefined });
  await world.clock.advance(20_000);
  t.hasStrict(pipeline.status("up"), { state: "idle", delivered: 1 });
});

t.test("every third failure in a row drops the connection", async (t) => {
  for (const fail of [unreachable, () => Promise.reject(new TargetError("refused", "400"))]) {
    let isOldConnection = true;
    const { drain, upstream, arrived } = await start(["one"], () => () => isOldConnection && fail());
    upstream.rest = () => (isOldConnection = false);
    await drain(6000);
    t.strictSame(arrived(), ["one"]);
  }
});
