/** Whether a hang-up on a large record is the link's doing or the server's. */
import { randomBytes } from "node:crypto";
import { createServer } from "node:net";
import { pack, Unpackr } from "msgpackr";
import t from "tap";
import { needs } from "../../support/debian.js";
import { freePort } from "../../support/network.js";
import { createBadLink } from "../../support/upstreams/bad-link.js";
import { FIXTURES } from "../../support/upstreams/fixtures.js";
import { startSender } from "../../support/upstreams/sender.js";
import { switchable } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

const LARGE = randomBytes(30_000).toString("base64");

t.jobs = 3;

for (const name of ["mqtt", "forward"]) {
  const fixture = FIXTURES[name];
  t.test(`${name} keeps a record that is more than a connection carries`, needs("mosquitto"), async (t) => {
    const server = await fixture.create(t, {});
    const link = await createBadLink(t, server.port);
    await Promise.all([server.up(), link.up()]);
    const gateway = await startSender(t, { up: fixture.target(`127.0.0.1:${link.port}`, false) });
    await gateway.log([LARGE.slice(0, 29_000), "before"]);
    await gateway.waitForTarget("up", "a good link", ({ delivered }) => delivered === 2);
    Object.assign(link, { quotaBytes: 20_000, bytes: 0 });
    await gateway.log([LARGE, "after"]);
    const { discarded, last_error } = await gateway.waitForTarget(
      "up",
      "many tries",
      ({ discarded }) => discarded > 0 || link.bytes > 400_000,
    );
    t.equal(discarded, 0);
    t.match(last_error, /the link may not carry/);
    link.heal();
    await waitFor("the rest", async () => (await server.texts()).includes("after"));
    // An inquiry repeats the last record that was taken.
    t.strictSame([...new Set(await server.texts())].slice(1), ["before", LARGE, "after"]);
  });
}

t.test("forward gives up a record on which the server itself hangs up", async (t) => {
  const port = await freePort();
  const serve = (socket) => {
    let bytes = Buffer.alloc(0);
    socket.on("data", (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > 20_000) return socket.destroy();
      try {
        socket.write(pack({ ack: new Unpackr({ useRecords: false }).unpack(bytes)[2].chunk }));
        bytes = Buffer.alloc(0);
      } catch {
        // The rest of the chunk is still to come.
      }
    });
  };
  await switchable(t, createServer(serve), port).up();
  const gateway = await startSender(t, { up: { type: "forward", address: `127.0.0.1:${port}` } });
  await gateway.log(["before", LARGE, "after"]);
  t.hasStrict(await gateway.waitForTarget("up", "the rest", ({ delivered }) => delivered === 2), { discarded: 1 });
});
