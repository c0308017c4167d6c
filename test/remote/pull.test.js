import { createHash, randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, parseLines, start } from "../support/gateway.js";
import { bulkyLines, gapsIn, messagesOf, range } from "../support/records.js";
import { ADMIN, createApiGateway, createRelay, READ, startApiGateway, startBroker } from "../support/remote.js";
import { waitFor } from "../support/wait.js";

const MB = 1_000_000;
const filesOf = (store) => readdirSync(join(store, "journal")).map((name) => join(store, "journal", name));
const bytesIn = (store) => filesOf(store).reduce((sum, file) => sum + statSync(file).size, 0);
const digestsOf = (store) => filesOf(store).map((file) => createHash("sha1").update(readFileSync(file)).digest("hex"));
const pullArgs = (url, copy, token = ADMIN) => ["pull", "--url", url, "--token", token, "--store", copy];
const logsOf = async (t, copy, ...flags) =>
  parseLines((await cli(t, ["logs", "--store", copy, "--format", "json", ...flags])).stdout);

async function startWithMegabytes(t, megabytes, options) {
  const gateway = await createApiGateway(t, { store: { max_size: "200MB" }, ...options });
  const draft = () => ({ level: "info", message: randomBytes(10_000).toString("base64") });
  await gateway.fill(async (append) => {
    for (let done = 0; done < megabytes; done++) await append(range(100).map(draft));
  });
  await gateway.start();
  return gateway;
}

t.test("a 50 MB pull cut halfway resumes", async (t) => {
  const gateway = await startWithMegabytes(t, 50);
  const size = bytesIn(gateway.store.dir);
  t.ok(size >= 50 * MB);

  await t.test("by itself, when the link is cut", async (t) => {
    const copy = temporaryFolder(t);
    const relay = Object.assign(await createRelay(t, gateway.port), { limit: 25 * MB });
    t.match(await cli(t, pullArgs(relay.url, copy)), { code: 0, stderr: /100% / });
    t.equal(relay.cuts, 1);
    t.ok(relay.bytes < size + MB / 2, "nothing is fetched twice");
    t.strictSame(digestsOf(copy), digestsOf(gateway.store.dir));
  });

  await t.test("at the next pull, when the command is killed", async (t) => {
    const copy = temporaryFolder(t);
    const relay = Object.assign(await createRelay(t, gateway.port), { limit: 25 * MB, stalls: true });
    const first = start(t, pullArgs(relay.url, copy));
    await waitFor("half of it", () => relay.cuts === 1 && bytesIn(copy) > 24.9 * MB);
    await first.stop("SIGKILL");
    t.equal(gapsIn(await logsOf(t, copy, "-n", "1")).length, 1, "the half says that it is not whole");
    t.equal((await cli(t, pullArgs(relay.url, copy))).code, 0);
    t.ok(relay.bytes < size + MB / 2, "at most a block is fetched twice");
    t.strictSame(digestsOf(copy), digestsOf(gateway.store.dir));
    relay.bytes = 0;
    await gateway.print(["one more"]);
    await cli(t, pullArgs(relay.url, copy));
    t.ok(relay.bytes < 10_000, "a later pull fetches only what is new");
    t.strictSame(messagesOf(await logsOf(t, copy, "-n", "1"), "board"), ["one more"]);
  });
});

t.test("a pull through mosquitto survives the broker's restart", needs("mosquitto"), async (t) => {
  const broker = await startBroker(t);
  const mqtt = { ...broker.login("gw-17"), role: "admin" };
  const gateway = await startWithMegabytes(t, 6, { host: "gw-17", api: { listen: null, mqtt } });
  await gateway.print(["still in RAM"]);
  const copy = temporaryFolder(t);
  const relay = Object.assign(await createRelay(t, broker.port), { limit: 3 * MB, stalls: true });
  const pull = start(t, ["pull", ...broker.flags("gw-17", relay.port), "--store", copy]);
  await waitFor("half of it", () => relay.cuts === 1 || pull.code !== undefined);
  await broker.down("SIGKILL");
  relay.cutAll();
  t.ok(bytesIn(copy) < 3 * MB);
  await broker.up();
  t.equal(await pull.exited, 0, pull.stderr);
  t.strictSame(digestsOf(copy), digestsOf(gateway.store.dir));
  t.ok(relay.bytes < bytesIn(copy) + MB, "it went on where it was");
  t.strictSame(messagesOf(await logsOf(t, copy, "-n", "1"), "board"), ["still in RAM"]);
});

t.test("a copy shows the gateway's own gaps, has what is not sealed yet, and takes no other journal", async (t) => {
  const gateway = await startApiGateway(t, { store: { max_size: "1MB", sync_every: "1h" } });
  const copy = temporaryFolder(t);
  await gateway.print(bulkyLines(30_000));
  await gateway.post("/v1/seal");
  await gateway.print(["in", "RAM"]);
  t.match(await cli(t, pullArgs(gateway.url, copy, READ)), { code: 0 });
  const own = await gateway.logs();
  t.equal(own[0].properties.reason, "overflow");
  t.equal(JSON.stringify(await logsOf(t, copy)), JSON.stringify(own));

  const other = await startApiGateway(t);
  t.match(await cli(t, pullArgs(other.url, copy)), { code: 1, stderr: /STORE_OTHER_JOURNAL/ });
  await other.agent.stop();
  t.match(await cli(t, pullArgs(gateway.url, other.store.dir)), { code: 1, stderr: /STORE_NOT_A_COPY/ });
});
