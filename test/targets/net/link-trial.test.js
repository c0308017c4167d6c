/** Whether a hang-up on a large record is the link's doing or the server's. */
import { randomBytes } from "node:crypto";
import { createServer } from "node:net";
import { gunzipSync } from "node:zlib";
import { addExtension, pack, Unpackr, UnpackrStream } from "msgpackr";
import t from "tap";
import { needs } from "../../support/debian.js";
import { freePort } from "../../support/network.js";
import { createBadLink } from "../../support/upstreams/bad-link.js";
import { FIXTURES } from "../../support/upstreams/fixtures.js";
import { startSender } from "../../support/upstreams/sender.js";
import { switchable } from "../../support/upstreams/wire.js";
import { sleep, waitFor } from "../../support/wait.js";

const LARGE = randomBytes(30_000).toString("base64");

// Fluent's EventTime.
addExtension({ type: 0, unpack: () => 0 });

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
    await waitFor("the record behind it", async () => (await server.texts()).includes("after"));
    t.match(await gateway.waitForTarget("up", "a word", ({ last_error }) => /1 record.s. wait/.test(last_error)), {
      state: "retrying",
      queued: 1,
      discarded: 0,
    });
    link.heal();
    await waitFor("the record", async () => (await server.texts()).includes(LARGE));
    // An inquiry repeats the last record that was taken.
    t.strictSame([...new Set(await server.texts())].slice(1), ["before", "after", LARGE]);
  });
}

/** A Forward server that acknowledges each chunk as `isTaken(bytes, socket)` says. Gives the messages that it took. */
async function startForwardServer(t, isTaken) {
  const [port, messages] = [await freePort(), []];
  const unpackr = new Unpackr({ useRecords: false });
  const serve = (socket) =>
    socket
      .pipe(new UnpackrStream({ useRecords: false }))
      .on("data", async ([, entries, { chunk, size, compressed }]) => {
        if (!(await isTaken(size && entries.length, socket))) return;
        const packed = compressed ? gunzipSync(entries) : entries;
        if (size > 0) messages.push(...unpackr.unpackMultiple(packed).map(([, { message }]) => message));
        socket.write(pack({ ack: chunk }));
      });
  await switchable(t, createServer(serve), port).up();
  return { port, messages };
}

const withoutProbes = (messages) => messages.filter((message) => !message.startsWith("probe"));

const OVERSIZED = {
  "hangs up": (bytes, socket) => bytes <= 20_000 || void socket.destroy(),
  "hangs up, as it does on empty chunks": (bytes, socket) => (bytes > 0 && bytes <= 20_000) || void socket.destroy(),
  // As Fluentd does above its chunk_size_limit.
  "stays silent": (bytes) => bytes <= 20_000,
};
for (const [does, isTaken] of Object.entries(OVERSIZED)) {
  t.test(`forward gives up a record on which the server itself ${does}`, async (t) => {
    const { port, messages } = await startForwardServer(t, isTaken);
    const gateway = await startSender(t, { up: { type: "forward", address: `127.0.0.1:${port}`, timeout: "2s" } });
    await gateway.log(["before", LARGE, "after"]);
    await waitFor("the rest", () => messages.includes("after"), 40_000);
    t.match([...new Set(withoutProbes(messages))], ["before", /^1 record lost/, "after"]);
  });
}

t.test("forward gives nothing up to a server that answers only empty chunks for a while", async (t) => {
  let ignored = 0;
  const { port, messages } = await startForwardServer(t, (bytes) => bytes === 0 || ++ignored > 8);
  const gateway = await startSender(t, { up: { type: "forward", address: `127.0.0.1:${port}`, timeout: "2s" } });
  await gateway.log(["one", "two"]);
  await waitFor("the records", () => messages.includes("two"));
  t.strictSame([...new Set(withoutProbes(messages))], ["one", "two"]);
});

t.test("forward waits for a server that answers an empty chunk ahead of a slow one", async (t) => {
  const { port, messages } = await startForwardServer(t, (bytes) => bytes <= 20_000 || sleep(6000, true));
  const gateway = await startSender(t, { up: { type: "forward", address: `127.0.0.1:${port}`, timeout: "30s" } });
  await gateway.log(["before", LARGE, "after"]);
  await gateway.waitForDrain("up");
  t.strictSame(messages, ["before", LARGE, "after"]);
});
