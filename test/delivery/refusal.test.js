import t from "tap";
import { TargetError } from "../../dist/delivery/target.js";
import { createWorld } from "../support/fake-world.js";
import { fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { gapsIn, messagesOf, numberedLines, range, sameList } from "../support/records.js";

const lines = numberedLines(300);

async function deliver(answer) {
  const world = createWorld();
  const upstream = fakeUpstream(answer);
  const pipeline = await startPipeline(world, {}, { cloud: { upstream } });
  pipeline.append(lines);
  await world.clock.advance(900_000);
  return { arrived: upstream.unique(), status: pipeline.status("cloud") };
}

for (const failure of ["refused", "too_large"]) {
  for (const position of [0, 137, 299]) {
    t.test(`record ${position}, ${failure}, becomes one gap in its place`, async (t) => {
      const { arrived, status } = await deliver((records) => {
        if (records.some((record) => record.message === lines[position])) throw new TargetError(failure, "no");
      });
      const numbered = arrived.filter((record) => record.seq > 0);
      sameList(
        t,
        numbered.map((record) => record.event ?? record.message),
        lines.with(position, "gap"),
      );
      t.strictSame(
        gapsIn(arrived).map((gap) => gap.properties),
        [{ reason: failure, lost: 1, first: position + 1, last: position + 1 }],
      );
      t.match(status, { delivered: 299, discarded: 1, queued: 0 });
    });
  }
}

t.test("an upstream that refuses everything costs nothing, at whichever request it recovers", async (t) => {
  for (const refusals of range(30, 1)) {
    let requests = 0;
    const { arrived } = await deliver(() => {
      if (++requests <= refusals) throw new TargetError("refused", "no");
    });
    sameList(t, [...messagesOf(arrived, "board"), ...gapsIn(arrived)], lines, `after ${refusals} refusals`);
  }
});

t.test("waits double from delay to max_delay, with jitter", async (t) => {
  const world = createWorld();
  const times = [];
  const upstream = fakeUpstream(() => (times.push(world.clock.elapsed), unreachable()));
  (await startPipeline(world, {}, { cloud: { upstream, retry: { max_delay: "8s" } } })).append(["one"]);
  await world.clock.advance(60_000);
  const shares = [500, 1000, 2000, 4000, 8000, 8000, 8000].map(
    (full, index) => (times[index + 1] - times[index]) / full,
  );
  t.ok(
    shares.every((share) => share >= 0.5 && share <= 1),
    shares.join(),
  );
  t.ok(new Set(shares).size > 3);
});
