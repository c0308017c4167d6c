/** Records that the link does not carry, while it carries smaller ones. */
import t from "tap";
import { jsonBytes } from "../../dist/delivery/link-fit.js";
import { TargetError } from "../../dist/delivery/target.js";
import { createWorld } from "../support/fake-world.js";
import { fakeUpstream, startPipeline } from "../support/pipeline.js";
import { gapsIn, messagesOf, numberedLines, range, sameList } from "../support/records.js";

const HOUR_MS = 3_600_000;
const large = (name) => `${name} ${"x".repeat(20_000)}`;

function narrowLink() {
  const upstream = fakeUpstream((records) => {
    const bytes = records.reduce((sum, record) => sum + jsonBytes(record), 0);
    upstream.sentBytes += Math.min(bytes, upstream.maxBytes);
    if (bytes > upstream.maxBytes) throw new TargetError("too_much", "it closed the connection");
  });
  return Object.assign(upstream, { maxBytes: 10_000, sentBytes: 0, wireBytes: () => upstream.sentBytes });
}

async function putAside(options = {}, journalOptions = {}, level = "info") {
  const [world, upstream] = [createWorld(), narrowLink()];
  const start = () => startPipeline(world, journalOptions, { cloud: { upstream, ...options } });
  const pipeline = await start();
  const lines = numberedLines(300);
  pipeline.append(lines.slice(0, 100));
  pipeline.append([large("one"), large("two")], level);
  pipeline.append(lines.slice(100));
  await world.clock.advance(HOUR_MS / 4);
  return { world, upstream, pipeline, start, lines, arrived: () => messagesOf(upstream.unique(), "board") };
}

for (const [title, options, level] of [
  ["", {}],
  [" under a queue limit", { queue: { limit: 1000 } }],
  [" with errors ahead", { max_rate: "2KB/s" }, "error"],
]) {
  t.test(`the rest goes first, and the large ones follow on a quiet gateway${title}`, async (t) => {
    const { world, upstream, pipeline, lines, arrived } = await putAside(options, {}, level);
    sameList(t, arrived(), lines);
    t.match(pipeline.status("cloud"), { state: "retrying", queued: 2, discarded: 0, last_error: /2 record.s. wait/ });
    upstream.sentBytes = 0;
    await world.clock.advance(24 * HOUR_MS);
    t.ok(upstream.sentBytes < 300_000, `a day of tries costs ${upstream.sentBytes} bytes`);
    upstream.maxBytes = Infinity;
    await world.clock.advance(2 * HOUR_MS);
    t.strictSame(arrived().slice(300).sort(), [large("one"), large("two")]);
    t.match(pipeline.status("cloud"), { state: "idle", delivered: 302, queued: 0, discarded: 0 });
  });
}

t.test("they outlast a restart", async (t) => {
  const { world, upstream, pipeline, start, arrived } = await putAside();
  await pipeline.close();
  upstream.maxBytes = Infinity;
  await start();
  await world.clock.advance(5000);
  t.equal(arrived().length, 302);
});

t.test("one that the journal has discarded becomes a gap", async (t) => {
  const { world, upstream, pipeline } = await putAside({}, { maxBytes: 1e6, segmentBytes: 62_500 });
  upstream.answer = (records) => {
    if (records.some(({ message }) => message.length > 20_000)) throw new TargetError("too_much", "cut");
  };
  await pipeline.pour(30_000);
  await world.clock.advance(2 * HOUR_MS);
  const gaps = gapsIn(upstream.unique()).map(({ properties }) => properties);
  t.match(
    gaps.sort((a, b) => a.first - b.first),
    [101, 102].map((seq) => ({ lost: 1, first: seq, last: seq })),
  );
  t.match(pipeline.status("cloud"), { state: "idle", queued: 0, discarded: 2 });
});

t.test("under overflow: block the journal keeps them", async (t) => {
  const { world, upstream, pipeline } = await putAside({}, { maxBytes: 1e6, segmentBytes: 62_500, overflow: "block" });
  upstream.answer = (records) => {
    if (records.some(({ message }) => message.length > 20_000)) throw new TargetError("too_much", "cut");
  };
  for (let from = 0; from < 30_000 && !pipeline.journal.isBlocked; from += 100) await pipeline.pour(100, { from });
  t.ok(pipeline.journal.isBlocked);
  upstream.answer = () => {};
  await world.clock.advance(2 * HOUR_MS);
  t.match(pipeline.status("cloud"), { queued: 0, discarded: 0 });
  t.notOk(pipeline.journal.isBlocked);
});

t.test("on a link that swallows them, the time that they get is not taken from the rest", async (t) => {
  const world = createWorld();
  const isSwallowed = (records) => records.some(({ message }) => message.length > 20_000);
  const upstream = fakeUpstream((records) => (isSwallowed(records) ? new Promise(() => {}) : undefined));
  const retry = { delay: "50ms", max_delay: "500ms" };
  const pipeline = await startPipeline(world, {}, { cloud: { upstream, timeout: "2s", retry } });
  pipeline.append(["a", large("one"), "b", large("two"), "c", large("three"), "d"]);
  await world.clock.advance(240_000);
  t.strictSame(messagesOf(upstream.unique(), "board"), ["a", "b", "c", "d"]);
  let promptCount = 0;
  for (const line of numberedLines(1000)) {
    pipeline.append([line]);
    await world.clock.advance(10_000);
    if (upstream.records.at(-1).message === line) promptCount++;
  }
  t.ok(promptCount > 750, `${promptCount} of 1,000 later lines went at once`);
});

t.test("one that the upstream then turns down becomes a gap", async (t) => {
  const { world, upstream, pipeline } = await putAside();
  upstream.answer = ([{ message }]) => {
    if (message.startsWith("one")) throw new TargetError("too_large", "no");
  };
  await world.clock.advance(2 * HOUR_MS);
  t.match(gapsIn(upstream.unique()), [{ properties: { reason: "too_large", lost: 1, first: 101 } }]);
  t.match(pipeline.status("cloud"), { delivered: 301, queued: 0, discarded: 1 });
});

t.test("an outage puts nothing aside, at whichever request it ends", async (t) => {
  for (const failures of range(25, 1)) {
    const world = createWorld();
    let requests = 0;
    const upstream = fakeUpstream(() => {
      if (++requests <= failures) throw new TargetError("too_much", "it closed the connection");
    });
    const lines = [large("one"), "two", "three"];
    (await startPipeline(world, {}, { cloud: { upstream } })).append(lines);
    await world.clock.advance(HOUR_MS);
    sameList(t, messagesOf(upstream.unique(), "board"), lines, `after ${failures} failures`);
  }
});
