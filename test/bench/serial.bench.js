/** What serial ports cost the agent: eight at the pace of 3 Mbaud, eight open and idle, and absent ones. */
import { readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { createBoard } from "../support/board.js";
import { temporaryFolder } from "../support/folders.js";
import { startGateway } from "../support/gateway.js";
import { fineCpuSeconds } from "../support/process.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { sleep } from "../support/wait.js";

const PORTS = 8;
const BAUD = 3_000_000;
const BYTES_A_MS = BAUD / 10 / 1000;
const SECONDS = 10;
/** Until then the runtime is still collecting what the start left behind, which is no cost of a port. */
const SETTLE_MS = 40_000;

/** How long the agent's main thread has been ready to run and had no core. On a busy machine that is what loses bytes. */
const starvedMs = ({ agent }) =>
  Number(readFileSync(`/proc/${agent.child.pid}/schedstat`, "latin1").split(" ")[1]) / 1e6;

async function percentOfCore(gateway, work) {
  const [cpuBefore, startedAt] = [fineCpuSeconds(gateway.agent.child.pid), performance.now()];
  await work();
  return ((fineCpuSeconds(gateway.agent.child.pid) - cpuBefore) / ((performance.now() - startedAt) / 1000)) * 100;
}

const reportAtMost = (what, figure, limit, unit = "") =>
  report(what, `${Number(figure.toFixed(2))}${unit}`, `at most ${limit}${unit}`, figure <= limit);

const messageOf = (number) =>
  `sample ${number} rssi -${40 + (number % 50)} heap ${(number * 7919) % 300_000} state connected queue ok`;
const lineOf = (number) => `\x1b[0;32mI (${1000 + number}) sensor: ${messageOf(number)}\x1b[0m\r\n`;

/** Writes every millisecond, as a USB adapter does. Like a UART it does not wait: what does not fit is lost. */
async function transmit(boards, bytes) {
  let overrunBytes = 0;
  const startedAt = performance.now();
  for (let sent = 0; sent < bytes.length; await sleep(1)) {
    // If this script was held up, it does not make up for that in one burst.
    const due = Math.min(bytes.length, Math.floor((performance.now() - startedAt) * BYTES_A_MS), sent + 4 * BYTES_A_MS);
    for (const board of boards) {
      overrunBytes += due - sent;
      try {
        overrunBytes -= writeSync(board.pty.fd, bytes, sent, due - sent);
      } catch (error) {
        if (error.code !== "EAGAIN") throw error;
      }
    }
    sent = due;
  }
  return { overrunBytes, baud: Math.round((bytes.length * 10_000) / (performance.now() - startedAt)) };
}

await withTeardown(async (scope) => {
  const boards = await Promise.all(range(PORTS).map(() => createBoard(scope)));
  const sources = Object.fromEntries(
    boards.map(({ path }, index) => [`port${index}`, { type: "serial", path, baud: BAUD }]),
  );
  const gateway = await startGateway(scope, { sources });
  const folder = temporaryFolder(scope);
  const absent = await startGateway(scope, {
    sources: {
      path: { type: "serial", path: join(folder, "ttyUSB0") },
      glob: { type: "serial", path: join(folder, "ttyACM*") },
      usb: { type: "serial", usb: "ffff:ffff:no-such-board" },
    },
  });
  await sleep(SETTLE_MS);
  const [idle, waiting] = await Promise.all(
    [gateway, absent].map((one) => percentOfCore(one, () => sleep(SECONDS * 1000))),
  );
  await absent.agent.stop();
  reportAtMost(`${PORTS} open, idle ports`, idle, 0.3, "% of a core");
  reportAtMost("3 absent ports (path, glob, USB id)", waiting, 1, "% of a core");

  const count = Math.floor((SECONDS * 1000 * BYTES_A_MS) / lineOf(10_000).length);
  const bytes = Buffer.from(range(count).map(lineOf).join(""));
  let sent;
  const starvedBefore = starvedMs(gateway);
  const busy = await percentOfCore(gateway, async () => (sent = await transmit(boards, bytes)));
  console.log(`the agent waited ${Math.round(starvedMs(gateway) - starvedBefore)} ms for a core`);
  await gateway.agent.stop();
  const next = new Map();
  let intact = 0;
  for (const { source, message } of await gateway.logs()) {
    const number = next.get(source) ?? 0;
    if (message === messageOf(number)) intact++;
    next.set(source, Number(/^sample (\d+)/.exec(message)?.[1] ?? number) + 1);
  }
  reportAtMost(`${PORTS} ports at ${sent.baud} baud`, busy, 50, "% of a core");
  reportAtMost("shortfall of the pace", 100 - (100 * sent.baud) / BAUD, 5, "%");
  reportAtMost("bytes overrun", sent.overrunBytes, 0);
  reportAtMost(`lines lost or damaged, of ${PORTS * count}`, PORTS * count - intact, 0);
});
