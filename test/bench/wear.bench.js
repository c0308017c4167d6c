/** Bytes that reach an ext4 loop device for each byte of log, over 640 s. All the cases run at once, on a card each. */
import { connect } from "node:net";
import { createCard } from "../support/card.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, start } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { report, withTeardown } from "../support/script.js";
import { sleep, waitFor } from "../support/wait.js";
import { espLines } from "../support/workload.js";
import { findAgents, logferryAt, startReceiver, waitUntilListening } from "./agents.js";
import { FLUENT_BIT } from "./peers.js";

const SECONDS = 640;
const SYNC_EVERY_MS = 30_000;
const IDLE_MS = 65_000;

async function measure(t, { agent, linesASecond, errorEvery = Infinity, isOffline, restsAfter }) {
  const card = createCard(t, 1024);
  const [inPort, receiver] = [await freePort(), await startReceiver(t, agent.speaks)];
  const outPort = isOffline ? await freePort() : receiver.port;
  const { args, ...options } = agent.launch({ t, folder: temporaryFolder(t), store: card.path, inPort, outPort });
  start(t, args, options);
  await waitUntilListening(agent, inPort);
  const socket = connect(inPort, "127.0.0.1").setNoDelay();
  t.teardown(() => socket.destroy());
  const writtenBytes = () => (card.sync(), card.writtenBytes());
  const before = writtenBytes();
  // Stands in for Linux's default write-back.
  const syncing = setInterval(card.sync, SYNC_EVERY_MS);
  t.teardown(() => clearInterval(syncing));
  const [nextLine, lines] = [espLines(), SECONDS * linesASecond];
  for (let line = 1, startedAt = performance.now(); line <= lines; line++) {
    socket.write(nextLine(line % errorEvery === 0 ? "E" : undefined));
    await sleep(startedAt + (line * 1000) / linesASecond - performance.now());
  }
  const ratio = (writtenBytes() - before) / socket.bytesWritten;
  if (!isOffline) await waitFor(`${agent.name} to deliver`, () => receiver.lines >= lines);
  if (!restsAfter) return { ratio };
  await sleep(SYNC_EVERY_MS + 1000);
  const sealed = writtenBytes();
  await sleep(IDLE_MS);
  return { ratio, idleBytes: writtenBytes() - sealed };
}

const [usual, ...others] = await findAgents([FLUENT_BIT]);
const sparing = logferryAt("logferry with sync_delivered_every: 10m", BINARY, { sync_delivered_every: "10m" });
const cases = [
  { agent: sparing, linesASecond: 20, most: 0.4 },
  { agent: sparing, linesASecond: 1, most: 1.5 },
  { agent: sparing, linesASecond: 20, isOffline: true, most: 0.9 },
  { agent: usual, linesASecond: 20, restsAfter: true, most: 0.9 },
  { agent: usual, linesASecond: 1 },
  { agent: usual, linesASecond: 20, errorEvery: 2, restsAfter: true, most: 3 },
  ...others.flatMap((agent) => [20, 1].map((linesASecond) => ({ agent, linesASecond }))),
];
const results = await Promise.all(cases.map((one) => withTeardown((t) => measure(t, one))));
for (const [index, { agent, linesASecond, errorEvery, isOffline, most }] of cases.entries()) {
  const { ratio, idleBytes } = results[index];
  const how = `${isOffline ? ", offline" : ""}${errorEvery ? ", every other an error" : ""}`;
  const what = `${agent.name}, ${linesASecond} line(s) a second${how}`;
  if (most) report(what, ratio.toFixed(2), `${most} or less`, ratio <= most);
  else console.log(`        ${what}: ${ratio.toFixed(2)}`);
  if (idleBytes !== undefined) report(`bytes written in ${IDLE_MS / 1000} s at rest`, idleBytes, "0", idleBytes === 0);
}
