/**
 * Wire bytes for each byte of log between two agents, at 20 lines a second with `delay: 30s`. It runs in
 * real time, since arrival times are part of what is sent. Both directions count, with packet headers.
 */
import { once } from "node:events";
import { connect } from "node:net";
import { startGateway } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { needsShared, readCaptures } from "../support/shared.js";
import { createHub } from "../support/upstreams/fixtures.js";
import { createWire } from "../support/upstreams/wire.js";
import { sleep } from "../support/wait.js";
import { espLines } from "../support/workload.js";

const LINE_MS = 50;
const BATCH_LINES = 590;
const TARGET = 0.25;

function workloads() {
  const nextLine = espLines();
  const madeUp = { name: "made-up ESP-IDF lines", lines: range(2 * BATCH_LINES).map(() => nextLine()) };
  if (needsShared("captures").skip) return [madeUp];
  const captures = readCaptures().map(({ name, bytes }) => ({
    name,
    lines: bytes
      .toString()
      .split(/(?<=\n)/)
      .slice(0, 2 * BATCH_LINES),
  }));
  // A shorter capture would have to be repeated to fill a batch, which would flatter it.
  return [madeUp, ...captures.filter(({ lines }) => lines.length >= 500)];
}

async function prepare(t, hub, workload) {
  const [port, wire] = [await freePort(), await createWire(t, hub.port)];
  await wire.up();
  const to = (format, { port }) => ({ type: "http", url: `http://127.0.0.1:${port}`, format, batch: { delay: "30s" } });
  const gateway = await startGateway(t, {
    sources: { board: { type: "tcp", listen: port } },
    targets: { blocks: to("blocks", wire), ndjson: to("ndjson", hub) },
  });
  return { ...workload, port, wire, gateway };
}

async function measure({ name, lines, port, wire, gateway }) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  const startedAt = performance.now();
  for (const [index, line] of lines.entries()) {
    await sleep(Math.max(0, startedAt + index * LINE_MS - performance.now()));
    socket.write(line);
  }
  await once(socket.end().resume(), "close");
  await gateway.waitForDrain("ndjson");
  const { targets } = await gateway.waitForDrain("blocks");
  return {
    name,
    log: Buffer.byteLength(lines.join("")),
    blocks: targets.blocks.wire_bytes,
    ndjson: targets.ndjson.wire_bytes,
    carried: wire.bytes,
  };
}

await withTeardown(async (t) => {
  const hub = await createHub(t);
  await hub.up();
  const prepared = [];
  for (const workload of workloads()) prepared.push(await prepare(t, hub, workload));
  const [madeUp, ...captures] = await Promise.all(prepared.map(measure));
  const ratio = (bytes, { log }) => (bytes / log).toFixed(3);
  for (const row of [madeUp, ...captures])
    console.log(
      `${row.name.padEnd(32)} blocks ${ratio(row.blocks, row)} (TCP payload ${ratio(row.carried, row)}), ndjson ${ratio(row.ndjson, row)}`,
    );
  const sum = (key) => captures.reduce((total, row) => total + row[key], 0);
  const together = { name: `${captures.length} captures together`, log: sum("log"), blocks: sum("blocks") };
  for (const row of captures.length > 0 ? [madeUp, together] : [madeUp])
    report(
      `wire bytes for each log byte, ${row.name}`,
      ratio(row.blocks, row),
      `${TARGET} or fewer`,
      row.blocks / row.log <= TARGET,
    );
});
