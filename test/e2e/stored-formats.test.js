import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import t from "tap";
import { runFolder } from "../../dist/journal/folders.js";
import { FORMAT_VERSION } from "../../dist/journal/header.js";
import { root } from "../../packaging/paths.js";
import { createGateway, parseLines } from "../support/gateway.js";
import { createUpstream, freePort } from "../support/network.js";

// Never make these again: each stands for what users have on their cards.
const fixtures = readdirSync(join(root, "test/fixtures")).filter((name) => name.startsWith("store-v"));

t.test("there is a stored journal for every format version", async (t) => {
  t.strictSame(
    fixtures,
    Array.from({ length: FORMAT_VERSION }, (_, index) => `store-v${index + 1}`),
  );
});

for (const name of fixtures) {
  t.test(`${name} reads as it did, stage included, and its target goes on from its cursor`, async (t) => {
    const fixture = join(root, "test/fixtures", name);
    const stored = gunzipSync(readFileSync(join(fixture, "records.ndjson.gz"))).toString();
    const upstream = await createUpstream(t);
    const gateway = createGateway(t, {
      host: "gw-17",
      sources: { lan: { type: "tcp", listen: await freePort() } },
      targets: { cloud: { type: "http", url: upstream.url } },
    });
    cpSync(join(fixture, "store"), gateway.store.dir, { recursive: true });
    cpSync(join(fixture, "run"), runFolder(gateway.store), { recursive: true });
    t.equal((await gateway.cli("logs", "--format", "json")).stdout, stored);

    await gateway.start();
    await gateway.waitForDrain("cloud");
    await gateway.agent.stop();
    const identities = (records) => records.map(({ journal, seq, message }) => `${journal} ${seq} ${message}`);
    t.strictSame(identities(upstream.records.slice(0, 3)), identities(parseLines(stored).slice(-3)));
    t.match(await gateway.cli("verify"), { code: 0 });
  });
}
