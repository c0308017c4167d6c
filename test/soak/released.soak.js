/** The released version and this one as each other's gateway, hub and client, and on each other's store. */
import { createHash } from "node:crypto";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { buildSample, RISCV, symbolsOf } from "../firmware/builds.js";
import { espDump, espLines } from "../firmware/dumps.js";
import { checkFleet } from "../support/fleet/model.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, createGateway, parseLines, start } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { gapsIn, messagesOf, numberedLines } from "../support/records.js";
import { buildReleased } from "../support/released.js";
import { ADMIN, createApiGateway } from "../support/remote.js";
import { report, withTeardown } from "../support/script.js";

function expectLines(what, found, count) {
  report(
    what,
    `${found.length} lines`,
    `${count}, each once and in order`,
    isDeepStrictEqual(found, numberedLines(count)),
  );
}

async function startHub(t, version) {
  const port = await freePort();
  const hub = createGateway(t, { host: "hub", sources: { fleet: { type: "http", listen: port } } });
  await hub.start(version);
  const sending = (format) => ({ targets: { hub: { type: "http", url: `http://127.0.0.1:${port}/`, format } } });
  return Object.assign(hub, { sending });
}

/** With `loseRam`, as in a reboot. */
async function restart(gateway, version, { signal = "SIGTERM", loseRam = false } = {}) {
  await gateway.agent.stop(signal);
  if (loseRam) rmSync(gateway.store.run_dir, { recursive: true });
  await gateway.start(version);
}

async function forward(t, [from, gatewayVersion], [to, hubVersion], format) {
  const hub = await startHub(t, hubVersion);
  const gateway = await createApiGateway(t, hub.sending(format));
  await gateway.start(gatewayVersion);
  // A backlog from two boots goes in one batch.
  await hub.agent.stop();
  await gateway.print(numberedLines(300));
  await restart(gateway, gatewayVersion, { loseRam: true });
  await gateway.print(numberedLines(300, 300));
  await hub.start(hubVersion);
  await gateway.waitForDrain("hub");
  // Without its cursor it sends all again.
  await gateway.agent.stop();
  rmSync(join(gateway.store.dir, "state/level"), { recursive: true });
  await restart(gateway, gatewayVersion, { loseRam: true });
  await gateway.waitForDrain("hub");
  expectLines(`${from} gateway to ${to} hub, as ${format}`, messagesOf(await hub.logs(), "board"), 600);
}

async function query(t, [client, { command, prefix = [] } = {}], [server, version]) {
  const gateway = await createApiGateway(t);
  const copy = temporaryFolder(t);
  const where = ["--url", gateway.url, "--token", ADMIN];
  const run = (...args) => cli(t, [...prefix, ...args], { command });
  const lines = async (...args) =>
    messagesOf(parseLines((await run("logs", "--format", "json", ...args)).stdout), "board");
  await gateway.start(version);
  const follower = start(t, [...prefix, "logs", "-f", "--layout", "${message}", ...where], { command });
  for (const from of [0, 100, 200]) {
    if (from > 0) await restart(gateway, version, { loseRam: true });
    await gateway.print(numberedLines(100, from));
    await follower.waitForOutput(new RegExp(`line ${from + 99}\n`));
    await run("pull", ...where, "--store", copy);
  }
  const title = `${client} client of ${server} gateway, over two reboots`;
  expectLines(`${title}: logs`, await lines(...where), 300);
  expectLines(`${title}: logs -f`, follower.stdout.trim().split("\n"), 300);
  expectLines(`${title}: pull`, await lines("--store", copy), 300);
  const { code } = await run("status", ...where);
  report(`${title}: status`, `exit code ${code}`, "0", code === 0);
}

/** A released gateway names a crash from a new table, and a new hub adds the lines. */
async function nameCrash(t, released) {
  const hub = await startHub(t);
  const gateway = await createApiGateway(t, { ...hub.sending("ndjson"), source: { device: "esp-idf" } });
  await gateway.start(released);
  const elf = await buildSample(t, RISCV);
  const where = ["--url", gateway.url, "--token", ADMIN];
  for (const place of [where, ["-c", hub.file]]) await cli(t, ["firmware", "add", elf, ...place]);
  const { start: pc } = (await symbolsOf(RISCV, elf)).across;
  const dump = espDump({ elfSha256: createHash("sha256").update(readFileSync(elf)).digest("hex") });
  await send(
    gateway.config.sources.board.listen,
    [`abort() was called at PC ${pc} on core 0`, ...espLines(dump), "Rebooting...\n"].join("\n"),
  );
  await gateway.waitForReceived("board", 1);
  await gateway.waitForDrain("hub");
  const [own] = parseLines((await cli(t, ["logs", "--event", "crash", "--format", "json", ...where])).stdout);
  const [relayed] = await hub.logs("--event", "crash");
  const [ownFrame, relayedFrame] = [own, relayed].map(({ exception }) => exception?.split("\n")[0]);
  report("a released gateway, given a new table", ownFrame, "the function", ownFrame === `${pc} across+0x0`);
  report("its new hub", relayedFrame, "the line too", /across\+0x0 at .*part0\.c:5$/.test(relayedFrame));
  const file = join(temporaryFolder(t), "core");
  const { code } = await cli(t, ["coredump", `${own.seq}`, "-o", file, ...where]);
  report(
    "a new client of it: coredump",
    `exit code ${code}`,
    "the dump",
    code === 0 && readFileSync(file).equals(dump),
  );
}

async function changeVersions(t, released) {
  const hub = await startHub(t, released);
  const gateway = await createApiGateway(t, hub.sending("ndjson"));
  await gateway.start(released);
  const steps = [
    [undefined, { signal: "SIGKILL" }],
    [released, { signal: "SIGKILL" }],
    [undefined, { loseRam: true }],
    [released, { loseRam: true }],
  ];
  for (const [index, [version, how]] of steps.entries()) {
    await gateway.print(numberedLines(100, index * 100));
    await gateway.waitForReceived("board", 100);
    await restart(gateway, version, how);
    await restart(hub, version, how);
  }
  await gateway.waitForDrain("hub");
  for (const [name, records] of Object.entries({ gateway: await gateway.logs(), hub: await hub.logs() })) {
    expectLines(`a ${name} that is upgraded and downgraded twice`, messagesOf(records, "board"), 400);
    report(`its gaps`, gapsIn(records).length, "0", gapsIn(records).length === 0);
  }
}

async function releasedClones(t, released) {
  const [hub, image] = [await startHub(t), await createApiGateway(t)];
  await (await image.start(released)).stop();
  for (const from of [0, 1000]) {
    const clone = await createApiGateway(t, { host: `gw-${from}`, ...hub.sending("ndjson") });
    cpSync(image.store.dir, clone.store.dir, { recursive: true });
    await clone.start(released);
    await clone.print(numberedLines(1000, from));
    await clone.waitForDrain("hub");
  }
  expectLines("two released clones to a new hub", messagesOf(await hub.logs(), "board"), 2000);
}

/** The model reads it with today's reader, which asks two things of a journal that it lacks. */
async function releasedJournal({ dist }) {
  const { Journal } = await import(join(dist, "journal/journal.js"));
  const { Segment } = await import(join(dist, "journal/segment.js"));
  Journal.prototype.damage = { note() {} };
  Object.defineProperty(Segment.prototype, "layer", {
    get() {
      return this.kept ? "kept" : "sealed";
    },
  });
  return Journal;
}

await withTeardown(async (t) => {
  const released = buildReleased(t);
  const versions = Object.entries({ "a released": released, "a new": undefined });
  for (const [one, other] of [versions, versions.toReversed()]) {
    for (const format of ["ndjson", "blocks"]) await withTeardown((t) => forward(t, one, other, format));
    await withTeardown((t) => query(t, one, other));
  }
  await withTeardown((t) => nameCrash(t, released));
  await withTeardown((t) => changeVersions(t, released));
  await withTeardown((t) => releasedClones(t, released));

  const options = { seed: 1, numRuns: 100, only: ["lines", "clone"], GatewayJournal: await releasedJournal(released) };
  const found = await checkFleet(options).then(
    () => "nothing",
    ({ message }) => /Counterexample.*?Got [^\n]*/s.exec(message)[0],
  );
  report("the model on the released journal finds", found, "the clone fault", /"clone".*issued twice/s.test(found));
});
