/**
 * A fleet forwards to a NATS cluster of three while the stream's leader is killed, and agents are killed and
 * started again. Every record must be in the stream exactly once. AGENTS and ROUNDS set the size.
 */
import { randomInt } from "node:crypto";
import { startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { asText, numberedLines, range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { createNats } from "../support/upstreams/nats.js";
import { sleep } from "../support/wait.js";

const AGENTS = Number(process.env.AGENTS ?? 20);
const ROUNDS = Number(process.env.ROUNDS ?? 60);
const LINES_EACH_ROUND = 40;
const ROUND_MS = 500;
const LEADER_KILLS = 2;

async function startAgent(t, nats, index) {
  const port = await freePort();
  const gateway = await startGateway(t, {
    host: `gw-${index}`,
    sources: { board: { type: "tcp", listen: port, device: "plain" } },
    targets: { nats: { type: "nats", url: nats.urls, batch: { delay: "0" }, retry: { max_delay: "2s" } } },
  });
  return Object.assign(gateway, { port, kills: 0 });
}

/** An agent is killed just after it has received a round, which is when that round is on its way. */
async function feed(gateway) {
  const killRounds = range(2).map(() => randomInt(ROUNDS));
  let received = 0;
  for (const round of range(ROUNDS)) {
    await send(gateway.port, asText(numberedLines(LINES_EACH_ROUND, round * LINES_EACH_ROUND)));
    await gateway.waitForReceived("board", (received += LINES_EACH_ROUND));
    if (killRounds.includes(round)) {
      await gateway.agent.stop("SIGKILL");
      await gateway.start();
      gateway.kills++;
      received = 0;
    }
    await sleep(ROUND_MS);
  }
}

async function killLeaders(nats) {
  const pauseMs = (ROUNDS * ROUND_MS) / (2 * LEADER_KILLS + 1);
  for (let kills = 0; kills < LEADER_KILLS; kills++) {
    await sleep(pauseMs);
    await (await nats.leader()).down("SIGKILL");
    await sleep(pauseMs);
    await nats.up();
  }
}

await withTeardown(async (t) => {
  const nats = await createNats(t, { size: 3, stream: { duplicate_window: 3600e9 } });
  await nats.up();
  const fleet = [];
  for (const index of range(AGENTS)) fleet.push(await startAgent(t, nats, index));
  await Promise.all([killLeaders(nats), ...fleet.map(feed)]);
  await Promise.all(fleet.map((gateway) => gateway.waitForDrain("nats")));

  const copies = new Map();
  for (const { record } of await nats.messages()) {
    const key = `${record.host} ${record.message}`;
    copies.set(key, (copies.get(key) ?? 0) + 1);
  }
  const wanted = range(AGENTS).flatMap((index) =>
    numberedLines(ROUNDS * LINES_EACH_ROUND).map((line) => `gw-${index} ${line}`),
  );
  const missing = wanted.filter((key) => !copies.has(key)).length;
  const repeated = [...copies.values()].filter((count) => count > 1).length;
  const kills = fleet.reduce((sum, gateway) => sum + gateway.kills, 0);
  console.log(`${AGENTS} agents, ${wanted.length} records, ${kills} agents and ${LEADER_KILLS} stream leaders killed`);
  report("records missing from the stream", missing, 0, missing === 0);
  report("records in the stream more than once", repeated, 0, repeated === 0);
});
