import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import t from "tap";
import { crc32 } from "../../dist/platform/crc32.js";
import { cli, createGateway, startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { asText, bulkyLines, gapsIn, lostIn, messagesOf, sameList } from "../support/records.js";

const lines = bulkyLines(5000);
const port = await freePort();
const sources = { lan: { type: "tcp", listen: port, device: "plain" } };
const fingerprint = (dir) =>
  execFileSync("sh", ["-c", "find . -printf '%p %s %T@\\n' | sort"], { cwd: dir, encoding: "utf8" });
const original = await startGateway(t, { store: { segment_size: "64KB" }, sources });
await send(port, asText(lines));
await original.agent.stop();

async function copyOfStore(t) {
  const upstream = await createUpstream(t);
  const gateway = createGateway(t, {
    sources,
    targets: { cloud: { type: "http", url: upstream.url, batch: { delay: "10ms" } } },
  });
  cpSync(original.store.dir, gateway.store.dir, { recursive: true });
  const runAndSend = async (line) => {
    await gateway.start();
    await send(port, `${line}\n`);
    await gateway.waitForDrain("cloud");
    await gateway.agent.stop();
    rmSync(gateway.store.run_dir, { recursive: true });
  };
  return { gateway, upstream, runAndSend };
}

function change(path, edit) {
  const bytes = readFileSync(path);
  edit(bytes);
  writeFileSync(path, bytes);
}

t.test(
  "flipped bytes, bad tails, a missing segment and strays cost only their blocks, and verify lists them",
  async (t) => {
    const { gateway, upstream, runAndSend } = await copyOfStore(t);
    const verify = (...args) => cli(t, ["verify", "--store", gateway.store.dir, ...args]);
    t.match(await verify(), { code: 0, stdout: /^5000 records in \d segments. All is intact/ });
    const segments = gateway.segments();
    change(segments[0], (bytes) => (bytes[500] ^= 1));
    change(segments[1], (bytes) => (bytes[30] ^= 1));
    rmSync(segments[2]);
    appendFileSync(segments[3], Buffer.alloc(5000));
    truncateSync(segments.at(-1), statSync(segments.at(-1)).size - 10);
    writeFileSync(join(gateway.store.dir, "journal/notes.txt"), "not ours");
    mkdirSync(join(gateway.store.dir, "journal/0000000000009999-20260101T000000Z.gz"));

    const before = fingerprint(gateway.store.dir);
    t.match(await verify(), { code: 1, stdout: /damaged .*checksum.*lost .*missing.*stray +notes.txt/s });
    const verdict = JSON.parse((await verify("--format", "json")).stdout);
    t.equal(fingerprint(gateway.store.dir), before, "verify changes nothing");
    t.equal(verdict.damage.length, 4);

    await runAndSend("afterwards");
    const delivered = messagesOf(upstream.records, "lan");
    t.strictSame(
      gapsIn(upstream.records).map((gap) => gap.properties.lost),
      verdict.holes.map((hole) => hole.lost),
    );
    t.equal(delivered.length + lostIn(upstream.records), 5001);
    t.ok(lostIn(upstream.records) < 7 * 280, "three blocks, and a segment of four");
    t.match(upstream.records.at(-1), { message: "afterwards", seq: 5001 });
    sameList(t, messagesOf(await gateway.logs(), "lan"), delivered);
  },
);

const everyFile = (state) =>
  readdirSync(state, { recursive: true })
    .map((name) => join(state, name))
    .filter((path) => statSync(path).isFile());
const STATE_DAMAGE = {
  deleted: (state) => rmSync(state, { recursive: true }),
  "full of junk": (state) => everyFile(state).forEach((path) => writeFileSync(path, asText(bulkyLines(50)))),
  emptied: (state) => everyFile(state).forEach((path) => truncateSync(path)),
  "a file itself": (state) => (rmSync(state, { recursive: true }), writeFileSync(state, "junk")),
};
for (const [name, damage] of Object.entries(STATE_DAMAGE)) {
  t.test(`with state/ ${name}, it is rebuilt at the price of repeats`, async (t) => {
    const { gateway, upstream, runAndSend } = await copyOfStore(t);
    await runAndSend("first");
    damage(join(gateway.store.dir, "state"));
    await runAndSend("second");
    const sentSoFar = upstream.records.length;
    await runAndSend("third");
    sameList(t, messagesOf(upstream.unique(), "lan"), [...lines, "first", "second", "third"]);
    t.equal(lostIn(upstream.records), 0);
    t.equal(upstream.records.length, sentSoFar + 1, "the rebuilt cursor holds");
  });
}

t.test("a journal of a newer format is refused and left as it is", async (t) => {
  const { gateway } = await copyOfStore(t);
  change(gateway.segments().at(-1), (bytes) => {
    bytes[16] = 2;
    bytes.writeUInt32LE(crc32(bytes.subarray(0, 101)), 101);
  });
  const before = fingerprint(gateway.store.dir);
  for (const command of ["run", "logs", "verify"])
    t.match(await gateway.cli(command), { code: 1, stderr: /format 2.*Upgrade logferry/ }, command);
  t.equal(fingerprint(gateway.store.dir), before);
});

t.test("a second agent on the same store is refused and touches nothing", async (t) => {
  const { gateway } = await copyOfStore(t);
  await gateway.start();
  const second = createGateway(t, { store: { dir: gateway.store.dir }, sources });
  const before = fingerprint(gateway.store.dir);
  t.match(await second.cli("run"), { code: 1, stderr: /in use by another logferry.*STORE_LOCKED/ });
  t.equal(fingerprint(gateway.store.dir), before);
  t.equal((await gateway.status()).store.state, "ok");
});
