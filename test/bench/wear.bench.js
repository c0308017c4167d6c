/** Bytes that reach an ext4 loop device for each byte of log: 20 lines a second for two minutes, default settings. */
import { connect } from "node:net";
import { join } from "node:path";
import { createCard } from "../support/card.js";
import { startGateway } from "../support/gateway.js";
import { createUpstream, freePort } from "../support/network.js";
import { report, withTeardown } from "../support/script.js";
import { sleep } from "../support/wait.js";
import { espLines } from "../support/workload.js";

const LINES = 2400;
const LINE_EVERY_MS = 50;
const SYNC_EVERY_MS = 30_000;
const IDLE_MS = 65_000;

async function measure(t, errorEvery) {
  const card = createCard(t, 1024);
  const [port, upstream] = [await freePort(), await createUpstream(t)];
  const sources = { lan: { type: "tcp", listen: port } };
  await startGateway(t, {
    store: { dir: join(card.path, "store") },
    sources,
    targets: { cloud: { type: "http", url: upstream.url } },
  });
  const socket = connect(port, "127.0.0.1").setNoDelay();
  t.teardown(() => socket.destroy());
  card.sync();
  const before = card.writtenBytes();
  // Stands in for Linux's default write-back, as it did for the peers.
  const syncing = setInterval(card.sync, SYNC_EVERY_MS);
  t.teardown(() => clearInterval(syncing));
  const nextLine = espLines();
  for (let line = 1, start = performance.now(); line <= LINES; line++) {
    socket.write(nextLine(line % errorEvery === 0 ? "E" : undefined));
    await sleep(start + line * LINE_EVERY_MS - performance.now());
  }
  // The last lines are sealed up to 30 s later, and those writes count too.
  await sleep(SYNC_EVERY_MS + 1000);
  card.sync();
  const written = card.writtenBytes() - before;
  await sleep(IDLE_MS);
  card.sync();
  if (upstream.records.length !== LINES) throw new Error(`${upstream.records.length} of ${LINES} lines arrived`);
  return {
    ratio: written / socket.bytesWritten,
    idle: card.writtenBytes() - before - written,
    lineBytes: socket.bytesWritten / LINES,
  };
}

const [calm, storm] = await Promise.all([Infinity, 2].map((errorEvery) => withTeardown((t) => measure(t, errorEvery))));
console.log(`${LINES} lines of ${calm.lineBytes.toFixed(0)} bytes`);
report("flash bytes for each byte of log", calm.ratio.toFixed(2), "0.8 or less", calm.ratio <= 0.8);
report("the same with an error every 100 ms", storm.ratio.toFixed(2), "under 3", storm.ratio < 3);
report(`bytes written in ${IDLE_MS / 1000} s at rest`, calm.idle + storm.idle, "0", calm.idle + storm.idle === 0);
