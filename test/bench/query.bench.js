/** Queries through the API on a million records, and on four million: time, memory, and what they cost capture. */
import { mebibytes } from "../support/process.js";
import { range } from "../support/records.js";
import { createApiGateway, open, READ } from "../support/remote.js";
import { report, withTeardown } from "../support/script.js";
import { sleep } from "../support/wait.js";
import { espLines } from "../support/workload.js";

const MILLION = 1_000_000;
const BATCH = 20_000;
const COSTLY_PATTERN = encodeURIComponent("[a-m].{200}\\b[^ -~]");

async function startWith(t, count) {
  const gateway = await createApiGateway(t, { store: { max_size: "1GB" } });
  const nextLine = espLines();
  const draftAt = (number) => {
    const [, uptime, logger, message] = /\((\d+)\) (\w+): (.*)/.exec(nextLine());
    return { level: number === count / 2 ? "error" : "info", logger, message, properties: { uptime_ms: +uptime } };
  };
  await gateway.fill(async (append) => {
    for (let done = 0; done < count; done += BATCH) await append(range(BATCH, done).map(draftAt));
  });
  await gateway.start();
  return gateway;
}

async function timeQuery(gateway, search, wantedLines) {
  const startedAt = performance.now();
  let lines = 0;
  for await (const chunk of await open(`${gateway.url}/v1/logs?${search}`, { token: READ }))
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0;) lines++;
  if (lines !== wantedLines) throw new Error(`${search} gave ${lines} records, not ${wantedLines}`);
  return performance.now() - startedAt;
}

async function sortedTimes(runs, measure) {
  const times = [];
  while (times.length < runs) times.push(await measure());
  return times.sort((a, b) => a - b);
}

const median = async (runs, measure) => (await sortedTimes(runs, measure))[runs >> 1];

async function measureNewest(gateway, size) {
  const ms = await median(9, () => timeQuery(gateway, "n=100", 100));
  report(`the newest 100 of ${size}`, `${ms.toFixed(1)} ms`, "under 50 ms", ms < 50);
}

/** The most anonymous memory that the agent holds while it sends everything. */
async function peakWhileSending(gateway, count) {
  let peak = 0;
  const sampling = setInterval(() => (peak = Math.max(peak, mebibytes(gateway.agent.child.pid, "RssAnon"))), 50);
  const ms = await timeQuery(gateway, "", count).finally(() => clearInterval(sampling));
  console.log(
    `        sending ${count} records: ${(ms / 1000).toFixed(1)} s, at most ${peak.toFixed(0)} MiB anonymous`,
  );
  return peak;
}

async function measureCapture(gateway) {
  const costly = (await open(`${gateway.url}/v1/logs?grep=${COSTLY_PATTERN}`, { token: READ })).resume();
  const times = await sortedTimes(50, async () => {
    await sleep(5);
    const startedAt = performance.now();
    await gateway.print(["a line"]);
    return performance.now() - startedAt;
  });
  if (costly.complete) throw new Error("the costly query ended before capture was measured");
  costly.destroy();
  const ms = times.at(-1);
  report("the longest that a line waits beside a costly query", `${ms.toFixed(0)} ms`, "under 250 ms", ms < 250);
}

// A device that prints less than once in `sync_every` fills a day's segment with 2,880 blocks of one record.
await withTeardown(async (t) => {
  const gateway = await createApiGateway(t);
  await gateway.fill(async (append) => {
    for (const number of range(2880)) await append([{ level: "info", message: `line ${number}` }]);
  });
  await gateway.start();
  await measureNewest(gateway, "a day of one-record blocks");
});

const smallPeak = await withTeardown(async (t) => {
  const gateway = await startWith(t, MILLION);
  await measureNewest(gateway, "a million");
  const errorMs = await median(5, () => timeQuery(gateway, "level=error", 1));
  // The cheapest full scan: it unpacks every block and sends nothing.
  const scanMs = await median(3, () => timeQuery(gateway, "logger=none", 0));
  const figure = `${errorMs.toFixed(1)} ms, against ${scanMs.toFixed(0)} ms for a full scan`;
  report("one error among a million", figure, "under a tenth", errorMs < scanMs / 10);
  for (const pattern of ["watchdog", "rssi=-9\\d"]) {
    const ms = await timeQuery(gateway, `grep=${encodeURIComponent(pattern)}`, 0);
    console.log(`        grep ${pattern} over a million: ${ms.toFixed(0)} ms`);
  }
  return peakWhileSending(gateway, MILLION);
});

await withTeardown(async (t) => {
  const gateway = await startWith(t, 4 * MILLION);
  await measureNewest(gateway, "four million");
  const growth = (await peakWhileSending(gateway, 4 * MILLION)) - smallPeak;
  report("memory for an answer four times as large", `${growth.toFixed(0)} MiB more`, "under 16 MiB", growth < 16);
  await measureCapture(gateway);
});
