import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import t from "tap";
import { needs } from "../support/debian.js";
import { cli, parseLines } from "../support/gateway.js";
import { createUpstream } from "../support/network.js";
import { messagesOf, numberedLines, range, sameList } from "../support/records.js";
import { createApiGateway, open, READ, startApiGateway, TOKENS } from "../support/remote.js";
import { waitFor } from "../support/wait.js";

const openLogs = (gateway, search) => open(`${gateway.url}/v1/logs?${search}`, { token: READ });

t.test("answers are ranged, gzipped on request, and a wrong parameter gets a 400 that names it", async (t) => {
  const gateway = await createApiGateway(t);
  await gateway.start({ env: { GATEWAY_SECRET: "hunter2" } });
  await gateway.print(numberedLines(10));
  const seqs = async (search) => (await gateway.records(search)).map(({ seq }) => seq);
  t.strictSame(await seqs("n=2"), [9, 10]);
  t.strictSame(await seqs("after=3&limit=2"), [4, 5]);
  t.strictSame(await seqs("before=6&n=2"), [4, 5]);
  t.strictSame(await seqs("follow=true&limit=1"), [1]);
  t.strictSame(await seqs("limit=0"), []);
  const packed = await gateway.get("/v1/logs", { headers: { "accept-encoding": "gzip" } });
  t.equal(gunzipSync(packed.bytes).toString(), (await gateway.get("/v1/logs")).text);

  const wrong = [
    ...["since=soon", "until=2026-02-30", "level=loud", "event=party", "boot=last", "n=-1", "after=x", "before=1.5"],
    ...["limit=", "follow=maybe", "format=xml", "levle=warn", "n=1&n=2", "before=3&follow", "since=9999999999d"],
    ...["grep=(", "grep=(?=a)", "grep=(a)\\1", "grep=[ab]{900}", "where=level >", "layout=${nothing}"],
    ...["layout=${environment:GATEWAY_SECRET}", "where='${environment:GATEWAY_SECRET}' == 'x'"],
    ...[`layout=\${file-contents:fileName=${gateway.file}}`, "layout=${message}&format=csv"],
  ];
  for (const search of wrong) {
    const answer = await gateway.get(`/v1/logs?${encodeURI(search)}`);
    const [name] = search.split("=");
    t.match({ status: answer.status, ...answer.json() }, { status: 400, error: new RegExp(`^${name}: `) }, search);
  }
  t.equal((await gateway.get("/v1/segments/..%2Fstate%2Fmanifest")).status, 404);
  t.equal((await gateway.get("/v1/seal")).status, 405);
});

t.test("follow runs from history into live records with no hole or repeat, while blocks are sealed", async (t) => {
  const gateway = await startApiGateway(t);
  await gateway.print(numberedLines(20_000));
  const printing = gateway.print(numberedLines(40_000, 20_000));
  const followed = await gateway.records("follow=true&limit=60000");
  await printing;
  sameList(t, messagesOf(followed, "board"), numberedLines(60_000), "all of them, once");
  const resumed = await openLogs(gateway, "follow=true&after=60000&limit=1");
  await gateway.print(["later"]);
  t.strictSame(messagesOf(parseLines((await resumed.toArray()).join("")), "board"), ["later"]);
});

t.test("costly, stalled and vanished clients hold up no capture, and give their slots back", async (t) => {
  const gateway = await createApiGateway(t, { api: { tokens: TOKENS, max_queries: 2 } });
  const noise = () => randomBytes(1000).toString("hex");
  await gateway.fill((append) => append(range(12_000).map(() => ({ level: "info", message: noise() }))));
  await gateway.start();
  await gateway.print([`${"a".repeat(60_000)}!`]);
  t.strictSame(await gateway.records(`after=12000&grep=${encodeURIComponent("^(a+)+$")}`), [], "no backtracking");
  t.strictSame(
    await gateway.records(`after=12000&where=${encodeURIComponent("regex-matches(message, '^(a+)+$')")}`),
    [],
  );

  const costly = await openLogs(gateway, `grep=${encodeURIComponent("[0-7][0-9a-f]{400}\\b[^0-9a-f]")}`);
  const stalled = await openLogs(gateway, "follow=true");
  costly.resume();
  await gateway.print(numberedLines(5000));
  await gateway.waitForReceived("board", 5001);
  t.match((await gateway.get("/v1/logs?n=1")).json(), { code: "TOO_MANY_QUERIES" }, "both are still running");
  costly.destroy();
  stalled.destroy();
  for (let tries = 0; tries < 3; tries++) await gateway.get("/v1/logs?follow", { method: "HEAD" });
  await waitFor("a slot", async () => (await openLogs(gateway, "follow&n=0")).statusCode === 200);
  await waitFor("the other", async () => (await openLogs(gateway, "follow&n=0")).statusCode === 200);
  t.equal(await gateway.agent.stop(), 0, "followers do not hold up a shutdown");
  t.equal(gateway.agent.stderr.replace(/.*\bready\b.*\n/, ""), "");
});

t.test("an admin seals, flushes, reloads, and lowers min_level for a time", async (t) => {
  const upstream = await createUpstream(t);
  const gateway = await startApiGateway(t, {
    source: { device: "esp-idf", min_level: "warn" },
    targets: { cloud: { type: "http", url: upstream.url, batch: { delay: "1h" } } },
    store: { sync_every: "1h" },
  });
  const setLevel = (search) => gateway.post(`/v1/sources/board/min_level?${search}`);
  await gateway.print(["I (1) app: before"]);
  t.equal((await setLevel("level=debug&for=1h")).json().min_level, "debug");
  await gateway.print(["I (2) app: during"]);
  await setLevel("level=info&for=50ms");
  await waitFor("the level to go back", async () => (await gateway.records("grep=back at warn")).length);
  await gateway.print(["I (3) app: after"]);
  t.strictSame(messagesOf(await gateway.records(), "board"), ["during"]);
  t.equal((await setLevel("level=debug&for=2d")).json().parameter, "for");

  t.strictSame([gateway.segments(), upstream.records], [[], []]);
  await gateway.post("/v1/seal");
  t.equal(gateway.segments().length, 1);
  await gateway.post("/v1/flush");
  await waitFor("the batch", () => messagesOf(upstream.records, "board").length);

  gateway.configure({ ...gateway.config, api: { ...gateway.config.api, tokens: [{ token: "new", role: "admin" }] } });
  t.equal((await gateway.post("/v1/reload")).status, 200, "a reload that restarts the API still answers");
  t.equal((await gateway.get("/v1/status")).status, 401);
  writeFileSync(gateway.file, "sources: [");
  t.equal((await gateway.post("/v1/reload", { token: "new" })).status, 422);
  t.equal((await gateway.get("/v1/status", { token: "new" })).status, 200, "a bad config changes nothing");
  t.match((await cli(t, ["status", "--url", gateway.url, "--token", "new"])).stdout, /config +not reloaded/);
});

t.test("/metrics holds the status's counts, and passes promtool", needs("prometheus"), async (t) => {
  const upstream = await createUpstream(t);
  const gateway = await startApiGateway(t, {
    source: { device: "esp-idf" },
    targets: { cloud: { type: "http", url: upstream.url, batch: { delay: "1ms" } } },
  });
  await gateway.print(["rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)", "I (1) app: one", "I (2) app: two"]);
  await gateway.post("/v1/seal");
  const { sources, store, targets } = await gateway.waitForDrain("cloud");
  const { text } = await gateway.get("/metrics");
  const { status, stderr } = spawnSync("promtool", ["check", "metrics"], { input: text, encoding: "utf8" });
  t.strictSame({ status, stderr }, { status: 0, stderr: "" });
  const target = '{target="cloud"}';
  for (const line of [
    `source_received_total{source="board"} ${sources.board.received}`,
    'source_reboots_total{source="board"} 1',
    'source_crashes_total{source="board"} 0',
    `store_written_records_total ${store.last_seq}`,
    `store_written_bytes_total ${store.bytes}`,
    `target_delivered_total${target} ${upstream.records.length}`,
    `target_queued_records${target} 0`,
    `target_discarded_total${target} 0`,
    `target_wire_bytes_total${target} ${targets.cloud.wire_bytes}`,
  ])
    t.ok(text.includes(`\nlogferry_${line}\n`), line);
});
