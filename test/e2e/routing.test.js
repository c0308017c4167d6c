import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import t from "tap";
import { startAgent } from "../../dist/index.js";
import { root } from "../../packaging/paths.js";
import { createGateway } from "../support/gateway.js";
import { asText, numberedLines, sameList } from "../support/records.js";
import { sleep, waitFor } from "../support/wait.js";

const EXAMPLES = ["hour.mjs", "append.cjs"].map((name) => join(root, "docs/examples", name));
const sources = { app: { type: "unix", path: "app.sock", device: "esp-idf" } };
const append = (path, more) => ({ type: "append", path, layout: "${message}", batch: { delay: "10ms" }, ...more });

async function connectTo(t, { folder }) {
  const socket = connect(join(folder, "app.sock")).on("error", () => {});
  t.teardown(() => socket.destroy());
  await once(socket, "connect");
  return socket;
}

function linesOf({ folder }, name, isComplete) {
  const path = join(folder, name);
  return waitFor(name, () => {
    const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n").slice(0, -1) : [];
    return isComplete(lines) && lines;
  });
}

t.test("a target's when, around, limit and properties shape what it gets", async (t) => {
  const gateway = createGateway(t, {
    sources,
    plugins: EXAMPLES,
    variables: { place: "${gdc:site}/${source}" },
    gdc: { site: "mill" },
    targets: {
      around: append("around", { when: "level >= LogLevel.Warn", around: 3 }),
      limited: append("limited", { limit: "2/h", layout: "${event:whenEmpty=${message}}", when: "source == 'app'" }),
      tagged: append("tagged", { properties: { at: "${place}" }, layout: "${event-properties:at} ${message}" }),
    },
    rules: [
      { source: "app", write_to: "around, limited" },
      { level: "error", write_to: "tagged" },
    ],
  });
  await gateway.start();
  const socket = await connectTo(t, gateway);
  socket.write("I (1) a: one\nI (2) a: two\nW (3) a: three\nI (4) a: four\nE (5) a: five\nI (6) a: six\n");
  t.strictSame(await linesOf(gateway, "around", (lines) => lines.includes("five")), ["two", "three", "four", "five"]);
  t.strictSame(await linesOf(gateway, "tagged", (lines) => lines.length > 0), ["mill/app five"]);
  await linesOf(gateway, "limited", (lines) => lines.includes("gap"));
  socket.write("I (7) a: seven\n");
  await gateway.waitForStatus("the surplus to be counted", ({ targets }) => targets.limited.discarded === 5);
  t.strictSame(await linesOf(gateway, "limited", () => true), ["one", "two", "gap"]);
  const { stdout } = await gateway.cli("check", "--explain", "W (9) wifi: weak");
  t.match(
    stdout,
    /"level":"warn","logger":"wifi"[^]*rule 2 +does not match[^]*target around +gets it[^]*target tagged +no:/,
  );
});

t.test("plugins add every kind of part to the binary, and one that throws costs only its own output", async (t) => {
  const gateway = createGateway(t, {
    plugins: [...EXAMPLES, "./all.mjs"],
    time: { source: "shifted", zone: "Asia/Kolkata" },
    sources: { tick: { type: "once", text: "hello" }, broken: { type: "broken" } },
    targets: {
      out: append("out", { layout: "${hour} ${boom}${message}", when: "is-short(message)" }),
      loud: { type: "file", path: "loud", layout: { type: "loud" }, when: "source == 'tick'" },
      bad: { type: "bad" },
    },
  });
  writeFileSync(
    join(gateway.folder, "all.mjs"),
    `const fail = () => { throw new Error("oops"); };
    const shift = Date.UTC(2030, 0, 1, 3) - Date.now();
    export default () => ({
      renderers: [{ name: "boom", render: fail }],
      functions: [{ name: "is-short", call: (text) => text.length < 6 }],
      layouts: [{ type: "loud", render: ({ message }) => message.toUpperCase() }],
      timeSources: [{ type: "shifted", now: () => Date.now() + shift }],
      targets: [{ type: "bad", write: fail }],
      sources: [
        { type: "broken", start: fail },
        { type: "once", options: { text: { type: "text", required: true } },
          start({ text }, context) { context.pushDrafts([{ message: text }]); setTimeout(fail); } },
      ],
    });`,
  );
  const agent = await gateway.start();
  t.strictSame(await linesOf(gateway, "out", (lines) => lines.length > 0), ["8 hello"]);
  t.strictSame(await linesOf(gateway, "loud", (lines) => lines.length > 0), ["HELLO"]);
  await agent.waitForOutput(/plugin \S+all.mjs failed: oops/);
  const status = await gateway.waitForStatus("a retry", ({ targets }) => targets.bad.state === "retrying");
  t.match(status.sources.broken, { state: "waiting", last_error: /oops/ });
  t.equal(await agent.stop(), 0);
  gateway.configure({ plugins: EXAMPLES, sources, targets: { out: { type: "append" } } });
  t.match(await gateway.cli("check"), { code: 2, stderr: /targets.out.path: needs a value/ });
});

t.test("reloads lose and double nothing, keep connections, and survive a bad config", async (t) => {
  const config = (mark, more) => ({
    sources,
    plugins: EXAMPLES,
    targets: { out: append("out", { layout: `${mark} \${message}`, when: "source == 'app'" }) },
    ...more,
  });
  const gateway = createGateway(t, config("v0"));
  const agent = await gateway.start();
  const socket = await connectTo(t, gateway);
  let sent = 0;
  const send = () => socket.write(asText(numberedLines(20, (sent += 20) - 20)));
  const timer = setInterval(send, 5);
  t.teardown(() => clearInterval(timer));
  const reload = async (next, answer) => {
    agent.output = "";
    gateway.configure(next);
    agent.child.kill("SIGHUP");
    await agent.waitForOutput(answer);
  };
  await reload(config("v1"), /reloaded the config; restarted target out\n/);
  await reload(config("${nope}"), /old config keeps running[^]*"nope" is not a renderer/);
  t.match((await gateway.status()).reload_error, /nope/);
  await reload(config("v1", { host: "other" }), /host: cannot change in a reload/);
  await reload(config("v1", { sources: { ...sources, twin: sources.app } }), /is in use by source "app"/);
  await reload(config("v2", { auto_reload: true }), /reloaded the config/);
  agent.output = "";
  gateway.configure(config("v3"));
  await agent.waitForOutput(/reloaded the config/);
  clearInterval(timer);
  send();
  const lines = await linesOf(gateway, "out", (found) => found.includes(`v3 line ${sent - 1}`));
  sameList(
    t,
    lines.map((line) => line.slice(3)),
    numberedLines(sent),
    "each line once, in order",
  );
});

t.test("the library embeds an agent with a function as a target, and a reload lets its write finish", async (t) => {
  const gateway = createGateway(t, {});
  const got = [];
  let isWriting = false;
  const write = async (records) => {
    isWriting = true;
    await sleep(got.length === 0 ? 2500 : 0);
    got.push(...records.map(({ message }) => message));
  };
  const config = (targets) => ({
    store: gateway.store,
    sources: { app: { type: "unix", path: join(gateway.folder, "app.sock") } },
    targets,
    rules: [{ source: "app", write_to: "app" }],
  });
  const agent = await startAgent(config({ app: write }), { diagnose() {} });
  t.teardown(() => agent.stop());
  const socket = await connectTo(t, gateway);
  socket.write("one\n");
  await waitFor("a write", () => isWriting);
  const changes = await agent.reload(config({ app: { type: "callback", write, batch: { delay: "10ms" } } }));
  socket.write("two\n");
  await waitFor("both", () => got.includes("two"));
  await agent.stop();
  t.strictSame([changes.restarted, got], [["target app"], ["one", "two"]]);
});

t.test("a reload reads an edited plugin again, as an ES module and as CommonJS", async (t) => {
  const gateway = createGateway(t, {
    sources,
    plugins: [...EXAMPLES, "./es.js", "./common.js"],
    targets: { out: append("out", { layout: "${es}${common} ${message}", when: "source == 'app'" }) },
  });
  const writePlugins = (mark) => {
    const plugin = (name) => `{ renderers: [{ name: "${name}", render: () => "${mark}" }] }`;
    writeFileSync(join(gateway.folder, "es.js"), `export default ${plugin("es")};`);
    writeFileSync(join(gateway.folder, "common.js"), `module.exports = ${plugin("common")};`);
  };
  writePlugins("a");
  const agent = await gateway.start();
  const socket = await connectTo(t, gateway);
  socket.write("one\n");
  await linesOf(gateway, "out", (lines) => lines.length === 1);
  writePlugins("b");
  agent.child.kill("SIGHUP");
  await agent.waitForOutput(/reloaded the config/);
  socket.write("two\n");
  t.strictSame(await linesOf(gateway, "out", (lines) => lines.length === 2), ["aa one", "bb two"]);
});
