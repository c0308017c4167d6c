/** What is given up, what never is, and that each gap arrives. */
import { createHash } from "node:crypto";
import t from "tap";
import { TargetError } from "../../dist/delivery/target.js";
import { sleep } from "../../dist/platform/clock.js";
import { afterKill, afterPowerCut, createWorld } from "../support/fake-world.js";
import { fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { gapsIn, lostIn, messagesOf, numberedLines, range, sameList } from "../support/records.js";
import { sampleOf } from "../support/sampling.js";

const isBad = ({ message }) => message.startsWith("bad");
const marked = (count, isBadAt) => numberedLines(count).map((line, index) => (isBadAt(index) ? `bad ${line}` : line));
const good = (lines) => lines.filter((message) => !isBad({ message }));

function fail(failure) {
  throw new TargetError(failure, "no");
}

/** The ways in which an upstream turns a record down. */
const UPSTREAMS = {
  "refuses the batch": (records) => records.some(isBad) && fail("refused"),
  "finds the batch too large": (records) => records.some(isBad) && fail("too_large"),
  "refuses the message": (records, acknowledge) => {
    acknowledge(records.filter((record) => !isBad(record)));
    if (records.some(isBad)) fail("refused");
  },
  "hangs up": (records, acknowledge) =>
    records.forEach((record) => (isBad(record) ? fail("unanswered") : acknowledge([record]))),
};

async function deliver(lines, answer, options) {
  const world = createWorld();
  const cost = { requests: 0, records: 0 };
  const upstream = fakeUpstream((records, acknowledge) => {
    cost.requests++;
    cost.records += records.length;
    return answer(records, acknowledge, cost.requests, world);
  });
  const pipeline = await startPipeline(world, {}, { up: { upstream, ...options } });
  pipeline.append(lines);
  await world.clock.advance(7_200_000);
  const arrived = [...new Set(messagesOf(upstream.records, "board"))];
  return { arrived, records: upstream.records, cost, status: pipeline.status("up") };
}

for (const [manner, answer] of Object.entries(UPSTREAMS)) {
  t.test(`one record on which the upstream ${manner} is one gap`, async (t) => {
    const lines = marked(200, (index) => index === 100);
    const { arrived, records } = await deliver(lines, answer);
    sameList(t, arrived, good(lines));
    t.hasStrict(gapsIn(records), [{ properties: { lost: 1, first: 101, last: 101 } }]);
    t.equal(lostIn(records), 1);
  });

  t.test(`a run of 100 in 1,100 on which it ${manner} costs little, and a few gaps`, async (t) => {
    const lines = marked(1100, (index) => index >= 500 && index < 600);
    const { arrived, records, cost, status } = await deliver(lines, answer);
    sameList(t, arrived, good(lines));
    t.equal(lostIn(records), 100);
    t.ok(gapsIn(records).length <= 3, `${gapsIn(records).length} gaps`);
    t.ok(cost.requests < 600 && cost.records < 6000, JSON.stringify(cost));
    t.ok(records.length < 1020, "few repeats");
    t.hasStrict(status, { state: "idle", delivered: 1000, discarded: 100, queued: 0 });
  });

  t.test(`bad records among good ones, on which it ${manner}, are each named by a gap`, async (t) => {
    const lines = marked(600, (index) => index % 7 < 2);
    const { arrived, records } = await deliver(lines, answer);
    sameList(t, arrived, good(lines));
    const named = gapsIn(records).flatMap(({ properties: { first, last } }) => range(last - first + 1, first));
    sameList(
      t,
      named,
      range(600, 1).filter((seq) => (seq - 1) % 7 < 2),
    );
  });
}

for (const failure of ["refused", "unanswered"]) {
  t.test(`an outage (${failure}) that starts at any request after a bad record blames no good one`, async (t) => {
    const lines = marked(40, (index) => index === 5);
    for (const from of sampleOf(range(25, 1))) {
      for (const length of [3, 40]) {
        const { arrived, records } = await deliver(lines, (records, _, request) => {
          if (records.some(isBad) || (request >= from && request < from + length)) fail(failure);
        });
        t.strictSame([arrived.sort(), lostIn(records)], [good(lines).sort(), 1], `${length} from ${from}`);
      }
    }
  });

  t.test(`a balancer that sends every other request to a server that fails (${failure}) costs nothing`, async (t) => {
    const lines = numberedLines(30);
    const answer = (_, __, request) => request % 2 === 1 && fail(failure);
    const { arrived, records } = await deliver(lines, answer, { batch: { size: 1 } });
    t.strictSame([arrived, gapsIn(records)], [lines, []]);
  });
}

/** Heads or tails, the same for each seed and request. */
const isUnlucky = (seed, request) => createHash("md5").update(`${seed} ${request}`).digest()[0] < 128;

t.test("an upstream that refuses half of all requests at random costs only the bad records", async (t) => {
  for (const seed of range(8)) {
    const lines = marked(200, (index) => seed % 2 === 1 && index % 90 === 0);
    const answer = (records, _, request) => (records.some(isBad) || isUnlucky(seed, request)) && fail("refused");
    const { arrived, records } = await deliver(lines, answer, { batch: { size: 5 } });
    t.strictSame([arrived.sort(), lostIn(records)], [good(lines).sort(), lines.length - good(lines).length], `${seed}`);
  }
});

t.test("a run of 100 stays affordable just after the upstream has contradicted itself", async (t) => {
  const lines = marked(1100, (index) => index >= 500 && index < 600);
  const answer = (records, _, request) => (request < 15 || records.some(isBad)) && fail("refused");
  const { arrived, cost } = await deliver(lines, answer);
  sameList(t, arrived, good(lines));
  t.ok(cost.requests < 2300, JSON.stringify(cost));
});

t.test("a long search shows as retrying, which the watchdog leaves alone", async (t) => {
  const world = createWorld();
  const upstream = fakeUpstream(async (records) => {
    await sleep(world.clock, 1000);
    if (records.some(isBad)) fail("refused");
  });
  const pipeline = await startPipeline(world, {}, { up: { upstream } });
  pipeline.append(marked(400, (index) => index > 0 && index !== 8));
  const states = [];
  while (states.length < 100) await world.clock.advance(10_100).then(() => states.push(pipeline.status("up").state));
  t.notMatch(states.join(), /(sending|idle),(sending|idle)/);
});

t.test("a bad record is found although every other request meets an outage", async (t) => {
  const lines = marked(50, (index) => index === 20);
  const { arrived, records } = await deliver(lines, (records, _, request) =>
    request % 2 === 0 ? unreachable() : records.some(isBad) && fail("refused"),
  );
  t.strictSame([arrived, lostIn(records)], [good(lines), 1]);
});

t.test("an upstream that refuses old dates gets every gap, at the present time", async (t) => {
  const world = createWorld();
  const isOld = ({ time }) => time < world.clock.now() - 86_400_000;
  const upstream = fakeUpstream((records) => records.some(isOld) && fail("refused"));
  const pipeline = await startPipeline(world, {}, { up: { upstream, queue: { limit: 11 } } });
  const old = numberedLines(30).map((message) => ({ level: "info", message, time: 5000 }));
  pipeline.journal.append([...old, { level: "info", message: "new" }], "board");
  await world.clock.advance(60_000);
  const lostFor = (reason) => lostIn(upstream.records.filter(({ properties }) => properties?.reason === reason));
  t.strictSame([lostFor("queue_limit"), lostFor("refused")], [20, 10]);
  t.hasStrict(pipeline.status("up"), { delivered: 1, discarded: 30, queued: 0 });
});

t.test("a gap that is refused holds nothing up, and goes once the upstream takes it", async (t) => {
  const world = createWorld();
  const upstream = fakeUpstream((records) => records.some((one) => isBad(one) || one.event) && fail("refused"));
  const pipeline = await startPipeline(world, {}, { up: { upstream } });
  pipeline.append(["a", "bad", "b"]);
  await world.clock.advance(600_000);
  t.hasStrict(pipeline.status("up"), { state: "retrying", delivered: 2, discarded: 1 });
  t.match(pipeline.status("up").last_error, /^the gap for 1 lost record.* source "logferry".*: no$/);
  upstream.answer = () => {};
  pipeline.append(["c"]);
  await world.clock.advance(10_000);
  t.equal(lostIn(upstream.records), 1);
  t.equal(pipeline.status("up").state, "idle");
});

t.test("the gap for a partial success survives a kill, and a stop with a power cut", async (t) => {
  for (const isStopped of [false, true]) {
    const world = createWorld();
    let writes = 0;
    const partial = { write: async () => (writes++ === 0 ? { rejected: 2, reason: "old" } : unreachable()) };
    const before = await startPipeline(world, {}, { up: { upstream: partial } });
    before.append(numberedLines(5));
    await world.clock.advance(5000);
    if (isStopped) await before.close();
    const next = (isStopped ? afterPowerCut : afterKill)(world, 2);
    const upstream = fakeUpstream();
    const after = await startPipeline(next, {}, { up: { upstream } });
    await next.clock.advance(200_000);
    t.strictSame(
      upstream.records.map(({ properties }) => properties),
      [{ reason: "refused", lost: 2, first: 1, last: 5 }],
    );
    t.strictSame(Object.keys(after.journal.state.slot("cursor/up").get()), ["seq", "skipped"], "and is then forgotten");
  }
});
