/** A million lines in over TCP, kept, queued and forwarded, by each agent in turn. Draws docs/cost.svg. */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import { createGunzip } from "node:zlib";
import { root } from "../../packaging/paths.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, createGateway, start } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { cpuSeconds, mebibytes } from "../support/process.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { sleep, waitFor } from "../support/wait.js";
import { espText } from "../support/workload.js";
import { drawChart } from "./chart.js";
import { PEERS } from "./peers.js";

const LINES = 1_000_000;
const ROUNDS = 3;
const input = espText(LINES);

const logferry = {
  name: "logferry",
  speaks: "http",
  launch({ t, inPort, outPort }) {
    const sources = { lan: { type: "tcp", listen: inPort, device: "esp-idf" } };
    const { file } = createGateway(t, {
      sources,
      targets: { cloud: { type: "http", url: `http://127.0.0.1:${outPort}` } },
    });
    return { command: BINARY, args: ["run", "-c", file] };
  },
};

async function startReceiver(t, speaks) {
  const receiver = { port: await freePort(), lines: 0 };
  const count = (stream) =>
    stream
      .on("error", () => {})
      .on("data", (bytes) => {
        for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) receiver.lines++;
      });
  const server =
    speaks === "lines"
      ? net.createServer(count)
      : http.createServer((request, response) => count(request.pipe(createGunzip())).on("end", () => response.end()));
  await once(server.listen(receiver.port, "127.0.0.1"), "listening");
  t.teardown(() => void server.close());
  return receiver;
}

async function measure(t, agent) {
  const [receiver, inPort] = [await startReceiver(t, agent.speaks), await freePort()];
  const { args, ...options } = agent.launch({ t, folder: temporaryFolder(t), inPort, outPort: receiver.port });
  const { pid } = start(t, args, options).child;
  await waitFor(`${agent.name} to listen`, () =>
    send(inPort, "").then(
      () => true,
      () => false,
    ),
  );
  await sleep(1000);
  const startedAt = performance.now();
  await send(inPort, input);
  await waitFor(`${agent.name} to deliver`, () => receiver.lines >= LINES, 600_000);
  return { cpu: cpuSeconds(pid), seconds: (performance.now() - startedAt) / 1000, peak: mebibytes(pid, "VmHWM") };
}

const agents = [
  logferry,
  ...PEERS.filter((peer) => peer.isPresent() || console.log(`${peer.name} is not on this machine.`)),
];
const rounds = [];
// In turns, so that a change in the machine's load falls on all alike.
for (const round of range(ROUNDS)) {
  rounds[round] = [];
  for (const agent of agents) rounds[round].push(await withTeardown((t) => measure(t, agent)));
}
const median = (index, key) => rounds.map((round) => round[index][key]).sort((a, b) => a - b)[ROUNDS >> 1];
const rows = agents.map(({ name }, index) => ({
  name,
  cpu: median(index, "cpu"),
  seconds: median(index, "seconds"),
  peak: median(index, "peak"),
}));

console.log(
  `${LINES} lines of ${Math.round(input.length / LINES)} bytes; the median of ${ROUNDS} rounds, start included`,
);
console.table(
  Object.fromEntries(
    rows.map(({ name, cpu, seconds, peak }) => [
      name,
      { "CPU s": cpu, "wall s": +seconds.toFixed(1), "peak RSS MiB": Math.round(peak) },
    ]),
  ),
);
writeFileSync(
  join(root, "docs/cost.svg"),
  drawChart(rows, [
    { key: "cpu", title: "CPU seconds for a million lines" },
    { key: "peak", title: "Peak memory, MiB" },
  ]),
);
const ratio = rows[0].cpu / rows.find((row) => row.name.startsWith("rsyslog"))?.cpu;
report("CPU against rsyslog with its queue in RAM", ratio.toFixed(2), "1.25 or less", ratio <= 1.25);
