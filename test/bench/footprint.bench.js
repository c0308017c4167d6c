/** Memory and CPU at rest, peak memory with the upstream down, and the time to start on a full journal. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { createBoard } from "../support/board.js";
import { createGateway, startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { fineCpuSeconds, mebibytes } from "../support/process.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { sleep, waitFor } from "../support/wait.js";
import { espText } from "../support/workload.js";

const CHUNK_LINES = 500_000;
const SETTLE_MS = 40_000;
const REST_MS = 30_000;
const chunk = espText(CHUNK_LINES);

async function cpuPercentOver(pid, ms) {
  const before = fineCpuSeconds(pid);
  await sleep(ms);
  return ((fineCpuSeconds(pid) - before) * 100_000) / ms;
}

await withTeardown(async (t) => {
  const [board, upstream] = [await createBoard(t), await createUpstream(t)];
  const gateway = await startGateway(t, {
    sources: { radio: { type: "serial", path: board.path } },
    targets: { cloud: { type: "http", url: upstream.url } },
  });
  const { pid } = gateway.agent.child;
  await board.write(espText(100));
  await waitFor("the lines", () => upstream.records.length >= 100);
  await sleep(SETTLE_MS);
  const cpu = await cpuPercentOver(pid, REST_MS);
  const anonymous = mebibytes(pid, "RssAnon");
  report(
    "anonymous memory at rest",
    `${anonymous.toFixed(1)} MiB of ${mebibytes(pid, "VmRSS").toFixed(0)} resident`,
    "25 MiB or less",
    anonymous <= 25,
  );
  report("CPU at rest", `${cpu.toFixed(3)}%`, "under 0.1%", cpu < 0.1);
  board.unplug();
  const unplugged = await cpuPercentOver(pid, 10_000);
  report("CPU with the port gone", `${unplugged.toFixed(3)}%`, "under 1%", unplugged < 1);
  await board.plug();
  const pluggedAt = performance.now();
  await gateway.waitForStatus("the port", ({ sources }) => sources.radio.state === "open");
  const reopenMs = Math.round(performance.now() - pluggedAt);
  report("capture again after", `${reopenMs} ms`, "within 2 s", reopenMs < 2000);
});

async function timeToReady(gateway, prepare = () => {}) {
  const times = [];
  for (const round of range(5)) {
    prepare();
    const startedAt = performance.now();
    const starting = gateway.start();
    await new Promise((resolve) => gateway.agent.child.stdout.once("data", resolve));
    times[round] = Math.round(performance.now() - startedAt);
    await (await starting).stop();
  }
  return times.sort((a, b) => a - b)[2];
}

/** Fills a journal while the upstream is down. Gives the peak memory after each chunk, and the times to start. */
async function fillOffline(t, maxSize) {
  const [port, upstream] = [await freePort(), await createUpstream(t, { down: true })];
  const gateway = createGateway(t, {
    store: { max_size: maxSize },
    sources: { lan: { type: "tcp", listen: port } },
    targets: { cloud: { type: "http", url: upstream.url } },
  });
  const { child } = await gateway.start();
  const peaks = [];
  for (let status; !(status?.targets.cloud.discarded > 0); peaks.push(mebibytes(child.pid, "VmHWM"))) {
    await send(port, chunk);
    status = await gateway.status();
  }
  await gateway.agent.stop();
  const startMs = await timeToReady(gateway);
  return {
    peaks,
    startMs,
    rebuildMs: await timeToReady(gateway, () =>
      rmSync(join(gateway.store.dir, "state/level"), { recursive: true, force: true }),
    ),
  };
}

const small = await withTeardown((t) => fillOffline(t, "64MB"));
const large = await withTeardown((t) => fillOffline(t, "640MB"));
const [early, late] = [large.peaks[0], large.peaks[9]];
report(
  "peak RSS offline, at 0.5 and 5 million records",
  `${early.toFixed(0)} and ${late.toFixed(0)} MiB`,
  "130 or less, within 15%",
  late <= 130 && late <= early * 1.15,
);
console.log(`        ${large.peaks.at(-1).toFixed(0)} MiB at ${(large.peaks.length * CHUNK_LINES) / 1e6} million`);
report("start to ready with 64 MB", `${small.startMs} ms`, "under 1 s", small.startMs < 1000);
report("start to ready with 640 MB", `${large.startMs} ms`, "under twice that", large.startMs < 2 * small.startMs);
console.log(`        ${small.rebuildMs} and ${large.rebuildMs} ms when the index has to be rebuilt`);
