import { appendFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import t from "tap";
import { Agent } from "../../dist/agent/agent.js";
import { readConfig } from "../../dist/agent/config.js";
import { ConfigDocument } from "../../dist/config/document.js";
import { realPath } from "../../dist/platform/attempt.js";
import { systemWorld } from "../../dist/platform/world.js";
import { adaptSource } from "../../dist/plugins/adapt.js";
import { createBoard } from "../support/board.js";
import { startCapture } from "../support/capture.js";
import { createWorld } from "../support/fake-world.js";
import { temporaryFolder } from "../support/folders.js";
import { messagesOf } from "../support/records.js";
import { waitFor } from "../support/wait.js";

const notes = async (records) =>
  (await records()).filter(({ properties }) => properties?.alert).map(({ message }) => message);

t.test("a source that fails is closed and started again, ever more slowly, and says so once", async (t) => {
  const world = createWorld();
  const { clock } = world;
  const runs = [];
  const { capture, records } = await startCapture(world, {}, async (_, context) => {
    const run = { at: clock.elapsed, signal: context.stopping };
    runs.push(run);
    if (runs.length > 1 && runs.length < 8) throw new Error("broken");
    context.setState("open");
    return { close: async () => (run.isClosed = true) };
  });
  capture.fail(new Error("broken"));
  await clock.advance(500);
  t.match(capture.status(), { state: "waiting", last_error: /broken.*SOURCE_FAILED/ });
  t.match(runs, [{ isClosed: true, signal: { aborted: true } }]);
  await clock.advance(120_000);
  t.strictSame(
    runs.slice(1).map(({ at }, index) => (at - runs[index].at) / 1000),
    [1, 2, 4, 8, 16, 30, 30],
  );
  t.match(capture.status(), { state: "open", last_error: undefined, restarts: 7 });
  t.notOk(runs.at(-1).signal.aborted);
  capture.fail(new Error("broken"));
  t.strictSame(await notes(records), Array(2).fill("the source failed: broken. Starting it again in 1s."));
  await clock.finish(capture.stop());
  await clock.advance(60_000);
  t.equal(runs.length, 8, "a stop ends the wait");
});

t.test("a close that throws or hangs does not keep a source from its restart, and its children end", async (t) => {
  for (const close of [() => Promise.reject(new Error("stuck")), () => new Promise(() => {})]) {
    const world = createWorld();
    const { capture } = await startCapture(world, {}, async (_, context) => {
      if (context.isChild) return { close: async () => {} };
      await context.startChild("board.a", "/a");
      return { close };
    });
    capture.fail(new Error("broken"));
    await world.clock.advance(7000);
    t.equal(capture.status().restarts, 1);
    t.equal(capture.family().length, 2);
  }
});

t.test("a plugin's earlier run can neither go on nor fail a later one", async (t) => {
  const world = createWorld();
  const contexts = [];
  const { start } = adaptSource({ type: "own", start: (_, context) => void contexts.push(context) });
  const { capture } = await startCapture(world, {}, start);
  contexts[0].fail(new Error("broken"));
  await world.clock.advance(2000);
  // A plugin's start imports a module, which takes real time.
  await waitFor("the second run", () => capture.status().state === "open");
  contexts[0].fail(new Error("again"));
  t.strictSame([contexts.map(({ stopping }) => stopping.aborted), capture.status().state], [[true, false], "open"]);
});

t.test("a plugin's draft is stored whatever it holds", async (t) => {
  const odd = JSON.parse('{"toString":1,"valueOf":1}');
  const circle = {};
  circle.self = circle;
  const drafts = [
    { message: odd, level: odd, time: odd, properties: { id: 2n ** 60n } },
    { message: "circle", properties: circle },
  ];
  const { start } = adaptSource({ type: "own", start: (_, context) => context.pushDrafts(drafts) });
  const { records } = await startCapture(createWorld(), {}, start);
  t.strictSame(
    (await records()).map(({ message, properties }) => [message, properties]),
    [
      ['{"toString":1,"valueOf":1}', { id: 2n ** 60n }],
      ["circle", { decode_error: "TypeError" }],
    ],
  );
});

async function withAgent(t, own, use) {
  const store = { dir: temporaryFolder(t), run_dir: temporaryFolder(t, "/dev/shm") };
  const config = await readConfig(ConfigDocument.of("", { store, sources: { own } }));
  const agent = await Agent.start(
    config,
    systemWorld(() => {}),
  );
  await use(agent.captures.get("own")).finally(() => agent.stop());
}

t.test("a serial source whose loop throws lets go of its port, and reads it again", async (t) => {
  const board = await createBoard(t);
  const descriptors = () =>
    readdirSync("/proc/self/fd").filter((fd) => realPath(`/proc/self/fd/${fd}`) === board.pty.path);
  await withAgent(t, { type: "serial", path: board.path }, async (capture) => {
    const before = descriptors().length;
    capture.port.listen(() => {
      throw new Error("broken");
    });
    await board.write("one\n");
    await waitFor("the restart", () => capture.status().restarts === 1);
    await board.write("two\n");
    await waitFor("both lines", () => capture.status().received === 2);
    t.equal(descriptors().length, before);
  });
});

t.test("a file source whose loop throws is started again, and reads each line once", async (t) => {
  const path = join(temporaryFolder(t), "app.log");
  writeFileSync(path, "one\n");
  await withAgent(t, { type: "file", path }, async (capture) => {
    await waitFor("the first line", () => capture.status().received === 1);
    capture.ready = () => (delete capture.ready, Promise.reject(new Error("broken")));
    appendFileSync(path, "two\n");
    await waitFor("the restart", () => capture.status().restarts === 1);
    appendFileSync(path, "three\n");
    await waitFor("the last line", () => capture.status().received >= 3);
    const records = (await Readable.from(capture.storedAfter(0)).toArray()).flat();
    t.strictSame(messagesOf(records, "own"), ["one", "two", "three"]);
  });
});
