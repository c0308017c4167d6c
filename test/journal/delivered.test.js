/** `sync_delivered_every`: which records may wait for their seal, and which may not. */
import t from "tap";
import { TargetError } from "../../dist/delivery/target.js";
import { afterPowerCut, createWorld } from "../support/fake-world.js";
import { collect, fakeUpstream, startPipeline, unreachable } from "../support/pipeline.js";
import { gapsIn, messagesOf, range } from "../support/records.js";

const OPTIONS = { syncDeliveredEveryMs: 600_000 };
const remote = (answer) => Object.assign(fakeUpstream(answer), { storesElsewhere: true });
const only = (pattern) => ({ accepts: ({ message }) => pattern.test(message) });

/** Appends a line a second, and gives the seconds at which something was sealed. */
async function sealsOf(targets, { seconds = 700, options = OPTIONS, at = () => {} } = {}) {
  const world = createWorld();
  const pipeline = await startPipeline(world, options, targets);
  const seals = [];
  for (let second = 0, written = 0; second < seconds; second++) {
    at(second, pipeline);
    pipeline.append([`line ${second}`]);
    await world.clock.advance(1000);
    if (written < (written = pipeline.journal.status().written)) seals.push(second);
  }
  return { seals, world };
}

t.test("acknowledged records wait, also where two upstreams share them", async (t) => {
  t.strictSame((await sealsOf({ cloud: { upstream: remote() } })).seals, [600]);
  const halves = {
    even: { upstream: remote(), route: only(/[02468]$/) },
    odd: { upstream: remote(), route: only(/[13579]$/) },
  };
  t.strictSame((await sealsOf({ ...halves, text: { upstream: fakeUpstream() } })).seals, [600]);
});

const refusing = (records) => {
  if (records.some(({ message }) => message === "line 0")) throw new TargetError("refused", "no");
};
const rejectingOne = { storesElsewhere: true, write: async () => ({ rejected: 1, reason: "no" }) };
for (const [name, targets, options] of [
  ["without the option", { cloud: { upstream: remote() } }, {}],
  ["without a target", {}],
  ["with a target on the gateway", { text: { upstream: fakeUpstream() } }],
  ["in an outage", { cloud: { upstream: remote(unreachable) } }],
  ["while another target is owed them", { cloud: { upstream: remote() }, other: { upstream: remote(unreachable) } }],
  ["when the rules pass one over", { cloud: { upstream: remote(), route: only(/[^0]$/) } }],
  ["when one is refused", { cloud: { upstream: remote(refusing) } }],
  ["when the upstream rejects some without naming them", { cloud: { upstream: rejectingOne } }],
])
  t.test(`records are sealed after sync_every ${name}`, async (t) => {
    t.strictSame((await sealsOf(targets, { seconds: 40, options })).seals, [30]);
  });

t.test("an error is sealed at once, and urgent state within sync_every", async (t) => {
  const at = (second, { append, journal }) => {
    if (second === 100) append(["bad"], "error");
    if (second === 200) journal.state.slot("budget").set(1, true);
  };
  t.strictSame((await sealsOf({ cloud: { upstream: remote() } }, { seconds: 300, at })).seals, [100, 230]);
});

t.test("wherever the power is cut around an outage, it costs the upstream only the last sync_every", async (t) => {
  for (const seconds of [95, 125, 135, 175]) {
    const upstream = remote();
    const at = (second) => second === 100 && (upstream.answer = unreachable);
    const { world } = await sealsOf({ cloud: { upstream } }, { seconds, at });
    upstream.answer = () => {};
    const next = afterPowerCut(world, seconds);
    const { journal } = await startPipeline(next, OPTIONS, { cloud: { upstream } });
    await next.clock.advance(5000);
    const arrived = new Set(messagesOf(upstream.records, "board"));
    t.strictSame(
      range(seconds - 31).filter((second) => !arrived.has(`line ${second}`)),
      [],
      `after ${seconds} s`,
    );
    t.match(gapsIn(await collect(journal)), [{ properties: { reason: "power_cut" } }]);
  }
});
