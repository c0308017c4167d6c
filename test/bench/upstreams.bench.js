/** What sizing a fleet needs, for each target: the wire bytes and CPU time of a backlog, and the bytes of a TLS connection. */
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { cpuSeconds } from "../support/process.js";
import { range } from "../support/records.js";
import { withTeardown } from "../support/script.js";
import { FIXTURES } from "../support/upstreams/fixtures.js";
import { clientTls, startSender } from "../support/upstreams/sender.js";
import { espLines } from "../support/workload.js";

const RECORDS = 30_000;
const BATCH = 600;
const nextLine = espLines();
const log = range(RECORDS)
  .map(() => nextLine())
  .join("");

async function backlog(t, fixture) {
  const server = await fixture.create(t, {});
  await server.up();
  const port = await freePort();
  const target = { ...fixture.target(`127.0.0.1:${server.port}`), batch: { size: BATCH } };
  const gateway = await startGateway(t, { sources: { board: { type: "tcp", listen: port } }, targets: { up: target } });
  const cpuOf = (processes) => processes.reduce((sum, { child }) => sum + cpuSeconds(child.pid), 0);
  // The other servers run inside this script.
  const receivers = server.nodes?.map((node) => node.process) ?? (server.hub ? [server.hub.agent] : []);
  const before = [cpuOf([gateway.agent]), cpuOf(receivers)];
  await send(port, log);
  const { targets } = await gateway.waitForStatus("the backlog", ({ targets }) => targets.up.delivered >= RECORDS);
  const micros = (seconds) => `${Math.round((seconds * 1e6) / RECORDS)} µs`;
  return [
    `${(targets.up.wire_bytes / RECORDS).toFixed(0)} B a record (${(targets.up.wire_bytes / log.length).toFixed(2)} for each log byte)`,
    `agent ${micros(cpuOf([gateway.agent]) - before[0])}`,
    ...(receivers.length > 0 ? [`server ${micros(cpuOf(receivers) - before[1])}`] : []),
  ];
}

async function firstRecord(t, fixture) {
  const certificates = createCertificates(t);
  const server = await fixture.create(t, { certificates });
  await server.up();
  const gateway = await startSender(t, {
    up: { ...fixture.target(`127.0.0.1:${server.port}`, true), tls: clientTls(certificates) },
  });
  await gateway.log(["hello"]);
  return `mutual TLS and one record ${(await gateway.waitForTarget("up", "delivery", ({ delivered }) => delivered > 0)).wire_bytes} B`;
}

console.log(`${RECORDS} lines of ${Math.round(log.length / RECORDS)} bytes, in batches of ${BATCH}`);
for (const [name, fixture] of Object.entries(FIXTURES)) {
  if (fixture.isUdp || name.startsWith("network") || needs("openssl", ...(fixture.packages ?? [])).skip) continue;
  const figures = await withTeardown((t) => backlog(t, fixture));
  if (!fixture.hasNoTls) figures.push(await withTeardown((t) => firstRecord(t, fixture)));
  console.log(`${name.padEnd(14)} ${figures.join(", ")}`);
}
