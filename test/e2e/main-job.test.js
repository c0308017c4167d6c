import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import t from "tap";
import { createBoard } from "../support/board.js";
import { startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { asText, bulkyLines, gapsIn, lostIn, messagesOf, numberedLines, sameList } from "../support/records.js";
import { needsShared, readCaptures } from "../support/shared.js";
import { sleep, waitFor } from "../support/wait.js";

const quickly = { batch: { delay: "20ms" }, retry: { delay: "10ms", max_delay: "50ms" } };

async function startForwarding(t, upstream, store) {
  const port = await freePort();
  const sources = { lan: { type: "tcp", listen: port, device: "plain" } };
  const gateway = await startGateway(t, {
    store,
    sources,
    targets: { cloud: { type: "http", url: upstream.url, ...quickly } },
  });
  return { gateway, port };
}

t.test(
  "every capture, written into a PTY, reaches the journal and a second logferry whole and in order",
  needsShared("captures"),
  async (t) => {
    const port = await freePort();
    const upstream = await startGateway(t, { host: "server", sources: { fleet: { type: "http", listen: port } } });
    const board = await createBoard(t);
    const gateway = await startGateway(t, {
      sources: { board: { type: "serial", path: board.path, device: "plain" } },
      targets: { cloud: { type: "http", url: `http://127.0.0.1:${port}`, ...quickly } },
    });
    const bytes = Buffer.concat(readCaptures().flatMap((capture) => [capture.bytes, Buffer.from("\n")]));
    const wanted = bytes
      .toString()
      .replace(/\x1b\[[0-9;?]*[A-Za-z]/g, "")
      .split(/[\r\n]/)
      .filter((line) => line.trim());
    await board.write(bytes);
    await gateway.waitForReceived("board", wanted.length);
    await gateway.waitForDrain("cloud");

    const [stored, arrived] = [await gateway.logs(), await upstream.logs()];
    sameList(t, messagesOf(stored, "board"), wanted, "in the journal");
    sameList(t, messagesOf(arrived, "board"), wanted, "upstream");
    const identity = ({ time, host, source }, { journal, seq }) => [time, host, source, journal, seq].join();
    sameList(
      t,
      arrived.map((record) => identity(record, record.origin)),
      stored.map((record) => identity(record, record)),
      "with their own time, host and source",
    );
  },
);

t.test(
  "30,000 lines arrive in order through refused connections, 401, 429, 5xx, 413 and lost acknowledgements",
  async (t) => {
    const answers = [401, 200, 429, 500, 200, "lose-ack", 503, 200, 404, "lose-ack", 200, 408, 200, 302, 204];
    let turn = 0;
    const upstream = await createUpstream(t, {
      down: true,
      answer: (records) => (records.length > 400 ? 413 : answers[turn++ % answers.length]),
    });
    const { gateway, port } = await startForwarding(t, upstream);
    const lines = numberedLines(30_000);
    await send(port, asText(lines));
    const outage = await gateway.waitForStatus(
      "the outage",
      ({ sources, targets }) => sources.lan.received === 30_000 && targets.cloud.state === "retrying",
    );
    t.match(outage.targets.cloud, { queued: 30_000, delivered: 0, last_error: /ECONNREFUSED/ });
    await upstream.up();
    await waitFor("the first half", () => upstream.records.length > 15_000);
    await upstream.down();
    await sleep(200);
    await upstream.up();
    const { targets } = await gateway.waitForDrain("cloud");

    sameList(
      t,
      upstream.unique().map((record) => record.message),
      lines,
    );
    t.ok(upstream.records.length > lines.length, "the lost acknowledgements did cause repeats");
    t.strictSame(new Set(upstream.requests.map((request) => request.status)), new Set([413, ...answers]));
    t.match(targets.cloud, { delivered: 30_000, discarded: 0 });
  },
);

t.test(
  "offline with 25 times max_size, the cap holds, the newest lines survive, and gaps count the rest",
  async (t) => {
    const upstream = await createUpstream(t, { down: true });
    const { gateway, port } = await startForwarding(t, upstream, { max_size: "1MB" });
    const lines = bulkyLines(255_000);
    t.ok(asText(lines).length > 25e6);
    let largest = 0;
    const measure = () => {
      const sizes = new Map(gateway.segments().map((path) => [path, statSync(path, { throwIfNoEntry: false })]));
      // A segment that went during the listing was never there together with its successor.
      const total = gateway
        .segments()
        .reduce((sum, path) => sum + Math.max(sizes.get(path)?.size ?? 0, (sizes.get(path)?.blocks ?? 0) * 512), 0);
      largest = Math.max(largest, total);
    };
    const measuring = setInterval(measure, 2);
    await send(port, asText(lines));
    const offline = await gateway.waitForReceived("lan", lines.length).finally(() => clearInterval(measuring));
    t.ok(largest > 700_000 && largest <= 1e6, `the journal took at most ${largest} bytes, reserved room included`);
    t.equal(
      offline.targets.cloud.queued + offline.targets.cloud.discarded,
      lines.length,
      "status accounts for all while offline",
    );

    await upstream.up();
    const { targets } = await gateway.waitForDrain("cloud");
    const arrived = upstream.unique();
    const delivered = messagesOf(arrived, "lan");
    t.equal(delivered.length + lostIn(arrived), lines.length);
    t.match(targets.cloud, { delivered: delivered.length, discarded: lostIn(arrived) });
    t.strictSame(new Set(gapsIn(arrived).map((gap) => gap.properties.reason)), new Set(["overflow"]));
    sameList(t, delivered.slice(-8000), lines.slice(-8000), "the newest survive");

    t.equal(await gateway.agent.stop(), 0);
    const history = await gateway.logs();
    t.equal(messagesOf(history, "lan").length + lostIn(history), lines.length, "readers get the gap too");
    t.match(spawnSync("gzip", ["-t", ...gateway.segments()], { encoding: "utf8" }), { status: 0, stderr: /^$/ });
    t.match(
      spawnSync("zcat", gateway.segments().slice(-1), { encoding: "latin1" }).stdout,
      lines.at(-1),
      "zcat gets the text out",
    );
  },
);

t.test("a restart goes on where it stopped", async (t) => {
  const upstream = await createUpstream(t);
  const { gateway, port } = await startForwarding(t, upstream);
  await send(port, asText(numberedLines(100)));
  await waitFor("the first lines", () => upstream.records.length === 100);
  await gateway.waitForDrain("cloud");
  await upstream.down();
  await send(port, asText(numberedLines(100, 100)));
  await gateway.waitForReceived("lan", 100);
  t.equal(await gateway.agent.stop(), 0);

  await upstream.up();
  await gateway.start();
  await send(port, asText(numberedLines(100, 200)));
  await waitFor("the rest", () => upstream.records.length >= 300);
  sameList(
    t,
    upstream.records.map((record) => record.message),
    numberedLines(300),
    "nothing is missing or sent twice",
  );
  t.strictSame(upstream.records, await gateway.logs());
  t.equal(upstream.records.at(-1).seq, 300);
});

t.test("segments roll on a schedule and go at max_age, leaving a gap", async (t) => {
  const upstream = await createUpstream(t);
  const { gateway, port } = await startForwarding(t, upstream, { roll: "* * * * * *" });
  for (const count of [1, 2]) {
    await send(port, `line ${count}\n`);
    await waitFor("a new segment", () => gateway.segments().length === count);
    await sleep(100);
  }
  await gateway.agent.stop();
  gateway.configure({ store: { max_age: "1s" }, sources: { lan: { type: "tcp", listen: port } } });
  await gateway.start();
  await waitFor("the segments to go", () => gateway.segments().length === 0);
  t.match(await gateway.logs(), [{ event: "gap", properties: { reason: "max_age", lost: 2, first: 1, last: 2 } }]);
});
