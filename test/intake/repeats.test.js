import fc from "fast-check";
import t from "tap";
import { RepeatFolder } from "../../dist/intake/repeats.js";
import { startCapture } from "../support/capture.js";
import { afterKill, createWorld } from "../support/fake-world.js";

const shown = (records) =>
  records.map(({ event, message, properties }) => event ?? [message, properties?.repeated ?? []].flat().join(" x"));

async function startFolding(world, options) {
  const { capture, records } = await startCapture(world, { fold_repeats: "10s", ...options });
  const stream = capture.openStream();
  const own = async () => (await records()).filter(({ source }) => source === "board");
  return { capture, records, own, write: (text) => stream.push(Buffer.from(text)) };
}

t.test("a run gives its first line at once, and its count when another line comes", async (t) => {
  const { write, own, capture } = await startFolding(createWorld());
  write("W (20000) a: low\nW (20100) a: low\n");
  t.strictSame(shown(await own()), ["low"]);
  write("W (20200) a: low\nE (20300) a: low\nE (20400) b: low\n");
  t.strictSame(shown(await own()), ["low", "low x2", "low", "low"]);
  t.match((await own())[1], { level: "warn", logger: "a", properties: { uptime_ms: 20200, repeated: 2 } });
  t.match(capture.status(), { received: 4, folded: 2 });
});

t.test("a run that goes on is counted once in each window, and one that has paused begins anew", async (t) => {
  const world = createWorld();
  const { write, own } = await startFolding(world);
  for (let second = 0; second < 25; second++, await world.clock.advance(1000)) write("low\n");
  await world.clock.advance(20_000);
  write("low\n");
  t.strictSame(shown(await own()), ["low", "low x9", "low x10", "low x5", "low"]);
});

t.test("a count outlives a stop and a kill, even when the config no longer asks for folding", async (t) => {
  const stopped = await startFolding(createWorld());
  stopped.write("low\nlow\nlow\n");
  await stopped.capture.stop();
  t.strictSame(shown(await stopped.own()), ["low", "low x2"]);

  const world = createWorld();
  (await startFolding(world)).write("low\nlow\nlow\n");
  const next = afterKill(world, 1);
  t.strictSame(shown(await (await startFolding(next, { fold_repeats: null })).own()), ["low", "low x2"]);
  t.strictSame(shown(await (await startFolding(afterKill(next, 2))).own()), ["low", "low x2"], "and is stored once");
});

t.test("boots, crashes, gaps and lines that differ in a value are never folded", async (t) => {
  const { write, own, capture } = await startFolding(createWorld());
  write('{"msg":"v","volts":1}\n{"msg":"v","volts":2}\n{"msg":"v","volts":2,"time":5}\n');
  const events = ["boot", "boot", "crash", "crash", "gap", "gap"];
  capture.pushDrafts(events.map((event) => ({ level: "warn", message: "same", event })));
  capture.pushDrafts([1, 2].map((seq) => ({ level: "info", message: "relayed", origin: { journal: "j", seq } })));
  t.strictSame(shown(await own()), ["v", "v", "v x1", ...events, "relayed", "relayed"]);
});

t.test("each peer has a run of its own", async (t) => {
  const { own, capture } = await startFolding(createWorld());
  for (let port = 0; port < 6; port++) capture.pushMessage(Buffer.from("low"), `${port}`, `10.0.0.${port % 2}`);
  await capture.stop();
  t.strictSame(
    (await own()).map(({ properties }) => properties),
    [{ peer: "10.0.0.0" }, { peer: "10.0.0.1" }, { peer: "10.0.0.0", repeated: 2 }, { peer: "10.0.0.1", repeated: 2 }],
  );
});

t.test("a count that rate_limit drops is lost as so many records", async (t) => {
  const { write, records, capture } = await startFolding(createWorld(), { rate_limit: "1/h" });
  write("low\n".repeat(50));
  await capture.stop();
  t.match((await records()).at(-1).properties, { reason: "rate_limit", lost: 49 });
});

t.test("whatever comes and whenever, unfolding gives each sender's lines back in order", async (t) => {
  const line = fc.record({ message: fc.constantFrom("a", "b"), peer: fc.nat(2), afterMs: fc.nat(15) });
  const property = fc.property(fc.array(line, { maxLength: 60, size: "max" }), (lines) => {
    const folder = new RepeatFolder(10);
    let now = 0;
    const drafts = lines.flatMap(({ message, peer, afterMs }) =>
      folder.fold([{ level: "info", message, properties: { peer } }], (now += afterMs), true),
    );
    const unfolded = [...drafts, ...folder.flush()].flatMap(({ message, properties: { peer, repeated = 1 } }) =>
      Array(repeated).fill({ message, peer }),
    );
    const spell = (some) => some.toSorted((a, b) => a.peer - b.peer).map(({ message, peer }) => message + peer);
    return spell(unfolded).join() === spell(lines).join();
  });
  t.doesNotThrow(() => fc.assert(property, { numRuns: 500 }));
});

t.test("a redrawn line waits longer than a prompt, and is then stored as it stands", async (t) => {
  const world = createWorld();
  const { write, own } = await startFolding(world, { fold_repeats: null, redraws: "last" });
  for (const state of ["\r10%", "\r55%", "\r90%"]) await (write(state), world.clock.advance(2000));
  t.strictSame(shown(await own()), []);
  await world.clock.advance(2000);
  t.strictSame(shown(await own()), ["90%"]);
});
