import { randomBytes } from "node:crypto";
import t from "tap";
import { openDiskView } from "../../dist/journal/view.js";
import { afterPowerCut, createWorld } from "../support/fake-world.js";
import { collect, fakeUpstream, openPipeline, startPipeline, unreachable } from "../support/pipeline.js";
import { bulkyLines, gapsIn, lostIn, messagesOf, sameList } from "../support/records.js";
import { sampling } from "../support/sampling.js";

const offline = () => ({ cloud: { upstream: fakeUpstream(unreachable) } });
const capOf = (maxBytes) => ({ maxBytes, segmentBytes: maxBytes / 16 });
const LINES = 25_000;

const full = createWorld();
const first = await startPipeline(full, { syncEveryMs: 1000 }, offline());
await first.pour(LINES);
await first.close();
const withBacklog = () => createWorld({ disk: full.disk.copy() });

t.test("a lowered cap keeps the newest records in at least half of it, then and later", async (t) => {
  const size = full.disk.bytesIn("/flash/journal");
  for (const maxBytes of [size * 0.85, size * 1.2, size / 3].map(Math.round)) {
    const world = withBacklog();
    const pipeline = await startPipeline(world, capOf(maxBytes), offline());
    const shares = [];
    for (let more = 0; more < 10_000; more += 1000) {
      await world.clock.advance(5000);
      shares.push(pipeline.journal.status().bytes / maxBytes, world.disk.bytesIn("/flash/journal") / maxBytes);
      await pipeline.pour(1000, { from: LINES + more });
    }
    t.ok(Math.min(...shares) >= 0.5 && Math.max(...shares) <= 1, `${Math.min(...shares)} to ${Math.max(...shares)}`);
    const history = await collect(pipeline.journal);
    sameList(t, messagesOf(history, "board"), bulkyLines(LINES + 10_000).slice(lostIn(history)));
  }
});

t.test("a power cut at any write of the splitting loses no more than the cap asks for", async (t) => {
  const options = capOf(Math.round(full.disk.bytesIn("/flash/journal") * 1.3));
  const counts = new Set();
  for (let haltAt = 1; haltAt < 32; haltAt += sampling) {
    const world = withBacklog();
    world.beforeChange = (where, count) => where === "flash" && count === haltAt && world.halt();
    void openPipeline(world, options, offline());
    await world.clock.advance(5000, () => world.halted);
    const { journal } = await startPipeline(afterPowerCut(world, haltAt + 1), options, offline());
    counts.add(messagesOf(await collect(journal), "board").length);
  }
  t.strictSame([...counts], [LINES]);
});

t.test("errors that were kept under a larger cap give way to the newest records", async (t) => {
  const world = createWorld();
  const large = await startPipeline(world, capOf(2_000_000), offline());
  await large.pour(70_000, { errorEvery: 10 });
  await large.close();
  const { journal } = await startPipeline(world, capOf(250_000), offline());
  await world.clock.advance(10_000);
  const bytesOf = (kept) => journal.segments.reduce((sum, one) => sum + (one.kept === kept ? one.bytes : 0), 0);
  t.ok(bytesOf(false) >= 100_000 && bytesOf(true) <= 25_000, `${bytesOf(false)} and ${bytesOf(true)} bytes`);
});

t.test("a record that is larger than the journal costs only itself, under every policy", async (t) => {
  for (const overflow of ["discard_oldest", "discard_newest", "block"]) {
    const world = createWorld();
    const { journal, append } = await startPipeline(world, { ...capOf(1e6), overflow }, offline());
    const message = randomBytes(1.5e6).toString("base64");
    t.strictSame(
      [message, "x".repeat(2e6)].map((text) => journal.canHold({ level: "info", message: text })),
      [false, true],
    );
    append(["before", message, "after"]);
    await world.clock.advance(31_000);
    t.match(journal.status(), { state: "ok", written: 2, dropped: 1 }, overflow);
  }
});

t.test("what is discarded from a full card shows as overflow to a reader outside the agent", async (t) => {
  const world = createWorld();
  const pipeline = await startPipeline(world, { segmentBytes: 100_000, syncEveryMs: 1000 });
  await pipeline.pour(10_000);
  const { remove } = world.flash;
  // Only removing a segment makes room, so nothing can be written before that.
  world.flashError = "ENOSPC";
  world.flash.remove = (path) => {
    if (path.startsWith("/flash/journal/") && world.disk.names.get(path)?.bytes.length) world.flashError = undefined;
    return remove(path);
  };
  pipeline.append(["last"]);
  await world.clock.advance(3000);
  t.match(gapsIn(await collect(await openDiskView(world, "/flash"))), [
    { properties: { reason: "overflow", first: 1 } },
  ]);
});

t.test("a failed write of kept errors leaves nothing behind", async (t) => {
  const world = createWorld();
  const pipeline = await startPipeline(world, capOf(400_000), offline());
  const { open } = world.flash;
  let failures = 0;
  world.flash.open = async (path, mode) => {
    const file = await open(path, mode);
    const isFirstKept = path.includes("kept") && mode === "create" && failures++ === 0;
    return isFirstKept ? { ...file, sync: () => Promise.reject(new Error("EIO")) } : file;
  };
  for (let from = 0; failures === 0 && from < LINES; from += 500) await pipeline.pour(500, { from, errorEvery: 100 });
  await pipeline.close();
  const onFlash = [...world.disk.names].filter(([path]) => path.startsWith("/flash/journal/"));
  t.ok(failures > 0);
  t.strictSame(
    Object.fromEntries(onFlash.map(([path, { bytes }]) => [path, bytes.length])),
    Object.fromEntries(pipeline.journal.segments.map(({ path, bytes }) => [path, bytes])),
  );
});

t.test("little memory shortens the wait for failing flash, and costs no record while the flash works", async (t) => {
  const world = createWorld();
  const { journal, append } = await startPipeline(world, { memoryBytes: 32e6 });
  append(bulkyLines(40_000));
  await world.clock.advance(31_000);
  t.match(journal.status(), { written: 40_000, dropped: 0 });
  world.flashError = "EIO";
  append(["first"], "error");
  await world.clock.advance(1000);
  append(bulkyLines(40_000));
  const stagedBytes = journal.staged.reduce((sum, run) => sum + run.textBytes, 0);
  t.ok(journal.status().dropped > 0 && stagedBytes < 1.5 * 2 ** 20, `${stagedBytes} bytes wait`);
});
