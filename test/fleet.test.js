import t from "tap";
import { Journal } from "../dist/journal/journal.js";
import { checkFleet, runSequence } from "./support/fleet/model.js";
import { sampling } from "./support/sampling.js";

const seed = Number(process.env.SEED ?? 1);
const faultsOf = async (events) => (await runSequence(events.map((event) => ({ on: 0, ...event })))).faults;

t.test("whatever happens to a fleet, every line is at the hub once or in a gap that it holds", async (t) => {
  const { once, inGap, excused } = await checkFleet({ seed, numRuns: 300 / sampling });
  t.ok(inGap > 0 && excused < once / 5, `${once} lines arrived, ${inGap} are in gaps and ${excused} excused`);
});

t.test("the model turns red if a clone goes on under its image's id", async (t) => {
  const keepingItsId = { open: (options, world) => Journal.open(options, Object.assign(world, { random: () => 0.5 })) };
  const only = ["lines", "clone"];
  await t.rejects(
    checkFleet({ seed, numRuns: 30, only, GatewayJournal: keepingItsId, endOnFailure: true }),
    /issued twice/,
  );
});

t.test("a copy keeps every history of a gateway that goes back and forth between two backups", async (t) => {
  const [lines, backUp] = [
    { name: "lines", count: 30, thenMs: 35_000 },
    { name: "backUp", isStopped: true },
  ];
  const restore = (index) => [{ name: "restore", index, runFolder: "lost" }, lines, { name: "pull" }];
  const events = [lines, backUp, lines, backUp, lines, { name: "pull" }, ...[0, 1, 0].flatMap(restore)];
  t.strictSame(await faultsOf(events), []);
});

t.test("a block that could not be synced before a restart is synced before it leaves the stage", async (t) => {
  const events = [
    { name: "powerCut", clock: "right" },
    { name: "lines", thenMs: 1500, count: 1, level: "info" },
    { name: "lines", thenMs: 10, count: 300, level: "info" },
    { name: "fullStore" },
    { name: "backUp", isStopped: true },
    { name: "mend" },
    { name: "link", thenMs: 1500, link: "up" },
    { name: "powerCut", clock: "right" },
  ];
  t.strictSame(await faultsOf(events), []);
});

t.test("the stub of a failed seal hides no records, though the clock stepped back meanwhile", async (t) => {
  const events = [
    { name: "powerCut", thenMs: 40, clock: "ahead" },
    { name: "fullStore" },
    { name: "lines", count: 1, level: "info" },
    { name: "pull" },
    { name: "clockStep", clock: "right" },
    { name: "mend" },
    { name: "backUp", isStopped: true },
    { name: "lines", count: 1, level: "info" },
  ];
  t.strictSame(await faultsOf(events), []);
});

t.test("a copy keeps the blocks of a segment that the gateway splits and discards during a pull", async (t) => {
  const events = [
    { name: "lines", count: 1, level: "info" },
    { name: "lines", count: 900, level: "info" },
    { name: "clockStep", clock: "ahead" },
    { name: "backUp", isStopped: true },
    { name: "lines", count: 900, level: "info" },
    { name: "pull" },
    { name: "cap", maxBytes: 100000 },
    { name: "pull" },
    { name: "lines", count: 1, level: "info" },
  ];
  t.strictSame(await faultsOf(events), []);
});

t.test("a torn tail is cut off once the flash can be written again", async (t) => {
  const events = [
    { name: "lines", count: 1, level: "info" },
    { name: "pull", thenMs: 35000 },
    { name: "lines", count: 900, level: "info" },
    { name: "lines", thenMs: 40, count: 1, level: "info" },
    { name: "fullStore" },
    { name: "powerCut", clock: "right" },
    { name: "mend", thenMs: 1500 },
    { name: "pull" },
  ];
  t.strictSame(await faultsOf(events), []);
});

const CUT_AFTER_A_FAILED_SEAL = [
  { name: "lines", thenMs: 10, count: 900, level: "info" },
  { name: "fullStore" },
  { name: "lines", thenMs: 40, count: 1, level: "info" },
  { name: "mend" },
  { name: "lines", thenMs: 35_000, count: 1, level: "info" },
  { name: "powerCut", clock: "right" },
  { name: "pull" },
];

t.test("what a failed seal left in its segment does not come back with a power cut", async (t) => {
  const events = [{ name: "lines", thenMs: 35_000, count: 1, level: "info" }, ...CUT_AFTER_A_FAILED_SEAL];
  t.strictSame(await faultsOf(events), []);
});

t.test("the stub of a failed seal goes once the flash can be written again", async (t) => {
  const events = [
    { name: "backUp", isStopped: false },
    { name: "restore", thenMs: 35_000, index: 0, runFolder: "lost" },
    ...CUT_AFTER_A_FAILED_SEAL,
  ];
  t.strictSame(await faultsOf(events), []);
});
