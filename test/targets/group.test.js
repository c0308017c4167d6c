import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { temporaryFolder } from "../support/folders.js";
import { startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { messagesOf } from "../support/records.js";
import { configWith, filesIn, openTarget, record } from "../support/targets.js";
import { createLoki } from "../support/upstreams/web.js";

/** A group of the files a/log and b/log. A member is down while its folder is missing. */
async function openGroup(t, options, members) {
  const folder = temporaryFolder(t);
  const file = (name) => ({
    type: "file",
    path: `${name}/log`,
    layout: "${message}",
    line_ending: "none",
    create_dirs: false,
  });
  const group = await openTarget(
    t,
    { targets: "a, b", ...options },
    { folder, others: { a: file("a"), b: file("b"), ...members } },
  );
  return Object.assign(group, {
    up: (name) => mkdirSync(join(folder, name)),
    down: (name) => rmSync(join(folder, name), { recursive: true }),
    files: () => filesIn(folder),
  });
}

t.test("fallback stays on the member that works, and wraps round", async (t) => {
  const group = await openGroup(t, { type: "fallback" });
  await t.rejects(group.send("0"), { failure: "retry", message: /^a: cannot write .*; b: cannot write/ });
  group.up("b");
  await group.send("1");
  group.up("a");
  await group.send("2");
  t.strictSame(group.files(), { "b/log": "12" });
  group.down("b");
  await group.send("3");
  t.strictSame(group.files(), { "a/log": "3" });
  t.match(group.diagnostics, [/now writing to b \(a: cannot write/, /now writing to a/]);
});

t.test("fallback can return to the first", async (t) => {
  const group = await openGroup(t, { type: "fallback", return_to_first_on_success: true });
  group.up("b");
  await group.send("1");
  group.up("a");
  await group.send("2");
  t.strictSame(group.files(), { "a/log": "2", "b/log": "1" });
});

t.test("fallback leaves a member that hangs, and gives nothing up while one is only down", async (t) => {
  const { url } = await createUpstream(t, { answer: ([{ message }]) => (message === "bad" ? 400 : "hang") });
  const group = await openGroup(t, { type: "fallback", timeout: "2s" }, { a: { type: "http", url } });
  await t.rejects(group.send("bad"), { failure: "retry" });
  group.up("b");
  await group.send("1");
  t.strictSame(group.files(), { "b/log": "1" });
});

t.test("round_robin deals record by record, across batches and retries", async (t) => {
  const group = await openGroup(t, { type: "round_robin" });
  const batch = [..."123"].map((text) => record(text));
  group.up("a");
  await t.rejects(group.send(...batch), { failure: "retry", message: /^b: / });
  group.up("b");
  await group.send(...batch);
  await group.send("4", "5");
  t.strictSame(group.files(), { "a/log": "135", "b/log": "24" });
});

t.test("explains an unknown member and a circle", async (t) => {
  const group = (...targets) => ({ type: "fallback", targets });
  await t.rejects(
    configWith({ g: group("spar"), spare: { type: "null" } }),
    /"spar" is not a target. Did you mean "spare"/,
  );
  await t.rejects(configWith({ g: group("h"), h: group("g") }), /leads back to this group/);
});

t.test("in the binary, members get records only through their group", async (t) => {
  const [main, spare, port] = [await createUpstream(t), await createUpstream(t), await freePort()];
  const gateway = await startGateway(t, {
    sources: { apps: { type: "tcp", listen: port, device: "plain" } },
    targets: {
      out: { type: "fallback", targets: ["main", "spare"], batch: { delay: "20ms" } },
      main: { type: "http", url: main.url },
      spare: { type: "http", url: spare.url },
    },
  });
  await send(port, "one\n");
  await gateway.waitForDrain("out");
  await main.down();
  await send(port, "two\n");
  await gateway.waitForDrain("out");
  await gateway.agent.stop();
  t.strictSame(
    [main, spare].map(({ records }) => messagesOf(records, "apps")),
    [["one"], ["two"]],
  );
});

t.test("round_robin passes what one member refuses to the next, and fails only if all refuse", async (t) => {
  const refusing = await createUpstream(t, { answer: () => 400 });
  const picky = await createUpstream(t, { answer: ([{ message }]) => (message === "bad" ? 400 : 200) });
  const members = { a: { type: "http", url: refusing.url }, b: { type: "http", url: picky.url } };
  const group = await openGroup(t, { type: "round_robin" }, members);
  await group.send(..."1234");
  t.strictSame(picky.records.map(({ message }) => message).sort(), [..."1234"]);
  await t.rejects(group.send("bad"), { failure: "refused" });
});

t.test("fallback hands on only what a member has not acknowledged", async (t) => {
  const loki = Object.assign(await createLoki(t), { maxStreams: 1 });
  await loki.up();
  const a = { type: "loki", url: `http://127.0.0.1:${loki.port}`, tenant: "a", labels: { text: "${message}" } };
  const group = await openGroup(t, { type: "fallback" }, { a });
  group.up("b");
  await group.send(...[..."121"].map((text) => record(text, { time: new Date().toISOString() })));
  t.strictSame([loki.texts(), group.files()], [["1", "1"], { "b/log": "2" }]);
});
