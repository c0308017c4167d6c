/** A million lines in over TCP, kept, queued and forwarded, by each agent in turn. Draws docs/cost.svg. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../packaging/paths.js";
import { temporaryFolder } from "../support/folders.js";
import { start } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { cpuSeconds, mebibytes } from "../support/process.js";
import { range } from "../support/records.js";
import { withTeardown } from "../support/script.js";
import { sleep, waitFor } from "../support/wait.js";
import { espText } from "../support/workload.js";
import { findAgents, reportAgainst, startReceiver, waitUntilListening } from "./agents.js";
import { drawChart } from "./chart.js";
import { PEERS } from "./peers.js";

const LINES = 1_000_000;
const ROUNDS = 3;
const input = espText(LINES);

async function measure(t, agent) {
  const [receiver, inPort] = [await startReceiver(t, agent.speaks), await freePort()];
  const { args, ...options } = agent.launch({
    t,
    folder: temporaryFolder(t),
    device: "esp-idf",
    inPort,
    outPort: receiver.port,
  });
  const { pid } = start(t, args, options).child;
  await waitUntilListening(agent, inPort);
  await sleep(1000);
  const startedAt = performance.now();
  await send(inPort, input);
  await waitFor(`${agent.name} to deliver`, () => receiver.lines >= LINES, 600_000);
  return { cpu: cpuSeconds(pid), seconds: (performance.now() - startedAt) / 1000, peak: mebibytes(pid, "VmHWM") };
}

const agents = await findAgents(PEERS);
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
const cpu = Object.fromEntries(rows.map((row) => [row.name, row.cpu]));
console.log(`CPU against rsyslog: ${(cpu.logferry / cpu["rsyslog, queue in RAM"]).toFixed(2)}`);
reportAgainst("CPU", cpu, { released: 0.78, "Fluent Bit": 0.7 });
