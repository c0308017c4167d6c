import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { rmSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import t from "tap";
import { createBoard } from "../support/board.js";
import { startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { openDescriptors } from "../support/process.js";
import { asText, gapsIn, lostIn, messagesOf, numberedLines, range } from "../support/records.js";
import { waitFor } from "../support/wait.js";

async function listening(t, options, others) {
  const port = await freePort();
  return {
    port,
    gateway: await startGateway(t, { sources: { lan: { type: "tcp", listen: port, ...options }, ...others } }),
  };
}

t.test("300 MB with no line end is cut and counted, and the next line is intact", async (t) => {
  const { port, gateway } = await listening(t);
  const socket = connect(port, "127.0.0.1").resume();
  await once(Readable.from([...Array(300).fill(Buffer.alloc(1e6, "x")), "\nnext\n"]).pipe(socket), "close");
  const records = await gateway.logs();
  const messages = messagesOf(records, "lan");
  t.equal(messages.pop(), "next");
  t.equal(messages[0].length, 65_536);
  t.equal(
    gapsIn(records).reduce((sum, gap) => sum + gap.properties.lost_bytes, messages.join("").length),
    300e6,
  );
});

t.test("random bytes, invalid UTF-8 and deep JSON are kept, and the next line is intact", async (t) => {
  const { port, gateway } = await listening(t);
  const deep = `{"msg":${"[".repeat(30_000)}${"]".repeat(30_000)}}`;
  await send(port, Buffer.concat([randomBytes(200_000), Buffer.from(`\ncaf\xe9\n${deep}\nnext\n`, "latin1")]));
  await waitFor("the last line", async () => (await gateway.logs("-n", "1"))[0]?.message === "next");
  const [latin1, json] = (await gateway.logs("--source", "lan")).slice(-3);
  t.strictSame([latin1.message, latin1.properties.raw], ["caf\ufffd", "caf\\xe9"]);
  t.ok(json.message === deep);
});

t.test("the http source turns down a gzip bomb and deep JSON, naming the limit", async (t) => {
  const { port, gateway } = await listening(t, { type: "http" });
  const post = async (body) => {
    const response = await fetch(`http://127.0.0.1:${port}`, {
      method: "POST",
      headers: { "content-encoding": "gzip" },
      body,
    });
    return `${response.status} ${await response.text()}`;
  };
  t.match(await post(Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(1e6))))), /^413 .*max_body/);
  t.match(
    await post(gzipSync(`{"message":"m","properties":${'{"a":'.repeat(50_000)}1${"}".repeat(50_001)}\n`)),
    /^400 .*32 deep/,
  );
  t.match(await post("not gzip"), /^400 .*not gzip/);
  t.match(await post(gzipSync('{"message":"next"}\n')), /^200/);
  t.strictSame(messagesOf(await gateway.logs(), "lan"), ["next"]);
});

t.test("thousands of idle connections neither lock a sender out nor push one out", async (t) => {
  const { port, gateway } = await listening(t);
  const sockets = [];
  const open = async () => {
    const socket = connect(port, "127.0.0.1")
      .on("error", () => {})
      .resume();
    sockets.push(socket);
    await once(socket, "connect");
    return socket;
  };
  t.teardown(() => sockets.forEach((socket) => socket.destroy()));
  const regular = await open();
  regular.write("before\n");
  await gateway.waitForReceived("lan", 1);
  while (sockets.length < 3000) await Promise.all(range(100).map(open));
  await send(port, "newcomer\n");
  regular.write("after\n");
  await gateway.waitForReceived("lan", 3);
  await waitFor("the surplus to be closed", () => openDescriptors(gateway.agent.child.pid) < 256 + 50);
  t.match(
    (await gateway.logs()).map((record) => record.message),
    ["before", /more than 256 connections/, "newcomer", "after"],
  );
});

t.test("rate_limit counts a flood in gaps, lets its errors through, and leaves other sources alone", async (t) => {
  const quietPort = await freePort();
  const { port, gateway } = await listening(
    t,
    { rate_limit: "100/s", device: "esp-idf" },
    { quiet: { type: "tcp", listen: quietPort } },
  );
  await Promise.all([
    send(port, `${asText(numberedLines(300_000))}E (1) app: failed\n`),
    send(quietPort, "still here\n"),
  ]);
  const { sources } = await gateway.status();
  await gateway.agent.stop();
  const records = await gateway.logs();
  t.equal(messagesOf(records, "lan").length + lostIn(records), 300_001);
  t.ok(lostIn(records) > 290_000 && lostIn(records) === sources.lan.discarded);
  t.match(gapsIn(records)[0].properties, { reason: "rate_limit", source: "lan" });
  t.strictSame([messagesOf(records, "lan").at(-1), ...messagesOf(records, "quiet")], ["failed", "still here"]);
});

t.test("a port pulled in mid-flow, or a repointed link, leaks no descriptor and is captured again", async (t) => {
  const board = await createBoard(t);
  const gateway = await startGateway(t, { sources: { radio: { type: "serial", path: board.path, device: "plain" } } });
  const { pid } = gateway.agent.child;
  const descriptors = openDescriptors(pid);
  const waitForEvents = (count) =>
    waitFor(`${count} attachments`, async () => (await gateway.logs("--event", "attach")).length === count);
  for (const round of [1, 2, 3]) {
    const { received } = (await gateway.status()).sources.radio;
    const flowing = board.write(asText(numberedLines(200_000)));
    await gateway.waitForReceived("radio", received + 100);
    board.unplug();
    await flowing;
    await board.plug();
    await waitForEvents(round);
  }
  const other = await createBoard(t);
  rmSync(board.path);
  symlinkSync(other.pty.path, board.path);
  await waitForEvents(4);
  await other.write("from the other board\n");
  await waitFor("its line", async () => (await gateway.logs("-n", "1"))[0].message === "from the other board");
  t.equal((await gateway.logs("--event", "detach")).length, 4);
  t.ok(openDescriptors(pid) <= descriptors + 1, "at most the active segment is new");
});
