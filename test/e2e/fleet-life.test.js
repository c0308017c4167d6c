/** What operators do to gateways, on the built binary. Records are counted at the hub or in the copy. */
import { randomBytes } from "node:crypto";
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { temporaryFolder } from "../support/folders.js";
import { cli, createGateway, parseLines, start, startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { asText, gapsIn, messagesOf, numberedLines, range, sameList } from "../support/records.js";
import { ADMIN, call, createApiGateway, READ, startApiGateway } from "../support/remote.js";
import { sleep, waitFor } from "../support/wait.js";

async function startHub(t, store) {
  const port = await freePort();
  const hub = await startGateway(t, { host: "hub", store, sources: { fleet: { type: "http", listen: port } } });
  const url = `http://127.0.0.1:${port}/`;
  const post = (records) => call(url, { method: "POST", body: asText(records.map((one) => JSON.stringify(one))) });
  return Object.assign(hub, { url, post });
}

const sendingTo = (hub, format) => ({
  targets: { hub: { type: "http", url: hub.url, format, batch: { delay: "50ms" } } },
});

async function deliver(gateway, lines) {
  await gateway.print(lines);
  await gateway.waitForDrain("hub");
}

const pull = (t, gateway, copy) => cli(t, ["pull", "--url", gateway.url, "--token", READ, "--store", copy]);
const linesIn = async (t, copy, ...flags) =>
  messagesOf(parseLines((await cli(t, ["logs", "--store", copy, "--format", "json", ...flags])).stdout), "board");

t.jobs = 2;

t.test("two clones of one image both reach the hub, and what the image had queued arrives once", async (t) => {
  const hub = await startHub(t);
  const image = await startApiGateway(t);
  await image.print(["in the image"]);
  await image.agent.stop();
  for (const from of [0, 1000]) {
    const clone = await createApiGateway(t, sendingTo(hub, from ? "blocks" : "ndjson"));
    cpSync(image.store.dir, clone.store.dir, { recursive: true });
    await clone.start();
    await deliver(clone, numberedLines(1000, from));
  }
  const held = await hub.logs();
  sameList(t, messagesOf(held, "board"), ["in the image", ...numberedLines(2000)]);
  t.strictSame(gapsIn(held), []);
});

t.test("a hub keeps released clones apart by their hosts, and still drops their repeats", async (t) => {
  const hub = await startHub(t);
  const from = (host) =>
    range(3, 1).map((seq) => ({ journal: "9f2c41d07a6be385", seq, host, message: `${host} ${seq}` }));
  const stored = async (host) => (await hub.post(from(host))).json().stored;
  t.strictSame([await stored("a"), await stored("b"), await stored("a")], [3, 3, 0]);
  await hub.agent.stop();
  await hub.start();
  t.strictSame([await stored("b"), await stored("c")], [0, 3]);
});

t.test("after a restore all arrives, a follower misses nothing, and the copy keeps both histories", async (t) => {
  const hub = await startHub(t);
  const gateway = await startApiGateway(t, sendingTo(hub));
  const [backup, copy] = [temporaryFolder(t), temporaryFolder(t)];
  const restart = async (meanwhile) => {
    await gateway.agent.stop();
    meanwhile();
    await gateway.start();
  };
  const follower = start(t, ["logs", "-f", "--url", gateway.url, "--token", READ, "--layout", "${message}"]);
  await deliver(gateway, numberedLines(500));
  await follower.waitForOutput(/line 499\n/);
  await restart(() => cpSync(gateway.store.dir, backup, { recursive: true }));
  await deliver(gateway, numberedLines(1000, 500));
  await gateway.post("/v1/seal");
  await pull(t, gateway, copy);
  await follower.waitForOutput(/line 1499\n/);
  await restart(() => {
    for (const folder of [gateway.store.dir, gateway.store.run_dir]) rmSync(folder, { recursive: true });
    cpSync(backup, gateway.store.dir, { recursive: true });
  });
  await deliver(gateway, numberedLines(1500, 1500));
  const all = numberedLines(3000);
  sameList(t, messagesOf(await hub.logs(), "board"), all, "at the hub");
  await follower.waitForOutput(/line 2999\n/);
  sameList(t, follower.stdout.trim().split("\n"), all, "for the follower");
  for (const title of ["staged", "sealed"]) {
    t.match(await pull(t, gateway, copy), { code: 0 });
    sameList(t, await linesIn(t, copy), all, `in the copy, ${title}`);
    await gateway.post("/v1/seal");
  }
  sameList(t, await linesIn(t, copy, "-n", "1600"), all.slice(-1600));
  t.match(await cli(t, ["verify", "--store", copy]), { code: 0, stdout: /^3000 records/ });

  const [earlier] = readdirSync(join(copy, "earlier"));
  cpSync(join(copy, "earlier", earlier, "journal"), join(copy, "journal"), { recursive: true });
  t.match(await cli(t, ["verify", "--store", copy]), { code: 1, stdout: /^clash/ }, "mixed histories fail verify");
});

t.test("a read token pulls the newest records, once, and causes no write to the card", async (t) => {
  const gateway = await startApiGateway(t, { store: { sync_every: "1h" } });
  const copy = temporaryFolder(t);
  for (const count of [100, 200]) {
    await gateway.print(numberedLines(100, count - 100));
    t.match(await pull(t, gateway, copy), { code: 0 });
    sameList(t, await linesIn(t, copy), numberedLines(count));
  }
  t.match(await pull(t, gateway, copy), { stdout: /fetched 0 ?B/ });
  t.equal((await gateway.status()).store.written_bytes, 0);
  await gateway.agent.stop("SIGKILL");
  rmSync(gateway.store.run_dir, { recursive: true });
  await gateway.start();
  await pull(t, gateway, copy);
  sameList(t, await linesIn(t, copy), numberedLines(200), "the copy keeps what a power cut then takes");
});

t.test("a copy follows a gateway that is renamed, and refuses a clone of it", async (t) => {
  const gateway = await startApiGateway(t);
  const clone = await createApiGateway(t, { host: "gw-2" });
  const copy = temporaryFolder(t);
  await gateway.agent.stop();
  cpSync(gateway.store.dir, clone.store.dir, { recursive: true });
  rmSync(gateway.store.run_dir, { recursive: true });
  await Promise.all([gateway.start(), clone.start()]);
  await gateway.print(["mine"]);
  await pull(t, gateway, copy);
  t.match(await pull(t, clone, copy), { code: 1, stderr: /STORE_OTHER_JOURNAL/ });
  await gateway.agent.stop();
  gateway.configure({ ...gateway.config, host: "renamed" });
  await gateway.start();
  t.match(await pull(t, gateway, copy), { code: 0 });
});

t.test("a hub answers 413 to a record that its store cannot hold, and takes the next", async (t) => {
  const hub = await startHub(t, { max_size: "1MB" });
  t.match(await hub.post([{ message: randomBytes(1.5e6).toString("base64") }]), { status: 413, text: /max_size/ });
  t.match(await hub.post([{ message: "next" }]), { status: 200 });
  t.strictSame(messagesOf(await hub.logs(), "fleet"), ["next"]);
});

t.test("status shows the damage that a command has met", async (t) => {
  const gateway = await startApiGateway(t);
  await gateway.print(numberedLines(100));
  await gateway.agent.stop();
  await gateway.start();
  for (const path of gateway.segments()) writeFileSync(path, readFileSync(path).fill(0x55, statSync(path).size - 40));
  t.match((await gateway.status()).store, { state: "ok", damaged: 0 });
  await gateway.logs();
  t.match((await gateway.status()).store, { state: "damaged", damaged: 100, last_error: /verify/ });
});

t.test("a source that a reload adds meets only the new rules, while a slow target finishes", async (t) => {
  const [slow, fast] = [await createUpstream(t, { answer: () => sleep(4000, 200) }), await createUpstream(t)];
  const [oldPort, newPort] = [await freePort(), await freePort()];
  const configWith = (name, listen, size) => ({
    sources: { [name]: { type: "tcp", listen, device: "plain" } },
    targets: { slow: { type: "http", url: slow.url, batch: { size } }, fast: { type: "http", url: fast.url } },
    rules: [{ source: name, write_to: ["slow", "fast"] }],
  });
  const gateway = await startGateway(t, configWith("old", oldPort, 500));
  await send(oldPort, asText(numberedLines(1500)));
  await gateway.waitForStatus("a write in flight", ({ targets }) => targets.slow.state === "sending");
  gateway.configure(configWith("added", newPort, 5000));
  const reloading = gateway.cli("reload");
  await waitFor("the new source", () =>
    send(newPort, asText(numberedLines(500))).then(
      () => true,
      () => false,
    ),
  );
  t.match(await reloading, { code: 0, stdout: /started source added; restarted target slow; stopped source old/ });
  await Promise.all(["slow", "fast"].map(gateway.waitForDrain));
  for (const upstream of [slow, fast]) {
    sameList(t, messagesOf(upstream.unique(), "added"), numberedLines(500));
    sameList(t, messagesOf(upstream.unique(), "old"), numberedLines(1500), "a removed source keeps its rule");
  }
});

t.test("reload reports a bad config with its line, here and remotely, and an absent agent", async (t) => {
  const gateway = await startApiGateway(t);
  const remotely = (token) => cli(t, ["reload", "--url", gateway.url, "--token", token, "--format", "json"]);
  t.strictSame(JSON.parse((await remotely(ADMIN)).stdout), { started: [], restarted: [], stopped: [] });
  t.match(await remotely(READ), { code: 1, stderr: /ROLE_TOO_LOW/ });
  gateway.configure({ ...gateway.config, rulez: [] });
  for (const outcome of [await gateway.cli("reload"), await remotely(ADMIN)])
    t.match(outcome, { code: 2, stderr: /old config keeps running.*logferry.yaml:\d+:1: rulez/s });
  t.match(await createGateway(t, gateway.config).cli("reload"), { code: 1, stderr: /AGENT_NOT_RUNNING/ });
});
