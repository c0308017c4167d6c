/** Targets of plain TCP that are pointed at a port of TLS or HTTP. */
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import t from "tap";
import { createCertificates } from "../../support/certificates.js";
import { checkConnect } from "../../support/check-connect.js";
import { needs } from "../../support/debian.js";
import { freePort } from "../../support/network.js";
import { numberedLines } from "../../support/records.js";
import { openTarget } from "../../support/targets.js";
import { createFluent } from "../../support/upstreams/fluent.js";
import { createNginx } from "../../support/upstreams/nginx.js";
import { startSender } from "../../support/upstreams/sender.js";
import { switchable } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

const TLS_ALERT = Buffer.from([0x15, 3, 3, 0, 2, 2, 0x46]);
const BAD_REQUEST = "HTTP/1.1 400 Bad Request\r\n\r\n";

async function listen(t, server) {
  const port = await freePort();
  await switchable(t, server, port).up();
  return `127.0.0.1:${port}`;
}

t.jobs = 4;

for (const [manner, answer, advice] of [
  ["answers as HTTP and lingers", (socket) => socket.write(BAD_REQUEST), /answers in HTTP/],
  ["sends a TLS alert and lingers", (socket) => socket.write(TLS_ALERT), /speaks TLS/],
  ["is slow to hang up", (socket) => setTimeout(() => socket.end(), 150), /wants TLS/],
]) {
  t.test(`a peer that ${manner} has taken nothing`, async (t) => {
    const address = await listen(
      t,
      createServer((socket) => socket.once("data", () => answer(socket))),
    );
    for (const options of [
      { type: "syslog", address },
      { type: "network", address: `tcp://${address}` },
    ]) {
      const target = await openTarget(t, options);
      for (const message of ["first", "second"]) await t.rejects(target.send(message), advice);
    }
  });
}

t.test("what was counted before a late HTTP answer goes again", async (t) => {
  const connections = [];
  const serve = (socket) => {
    const connection = { socket, text: "" };
    connections.push(connection);
    socket.on("data", (chunk) => (connection.text += chunk));
  };
  const gateway = await startSender(t, { up: { type: "syslog", address: await listen(t, createServer(serve)) } });
  await gateway.log(numberedLines(3));
  await gateway.waitForTarget("up", "a count", ({ delivered }) => delivered === 3);
  connections[0].socket.write(BAD_REQUEST);
  await waitFor("the agent to leave", () => connections[0].socket.destroyed);
  await gateway.log(["next"]);
  await waitFor("the next", () => connections[1]?.text.includes("next"));
  t.ok(numberedLines(3).every((line) => connections[1].text.includes(line)));
});

t.test("check --connect fails at ports of TLS and HTTP", needs("nginx-light", "openssl"), async (t) => {
  const certificates = createCertificates(t);
  const servers = [await createNginx(t, [1]), await createNginx(t, [1], { certificates }), await createFluent(t)];
  await Promise.all(servers.map((server) => server.up()));
  const [http, https, fluent] = servers.map(({ port }) => `127.0.0.1:${port}`);
  const tls = await listen(t, createTlsServer(certificates.server));
  const wrong = Object.entries({ http, https, tls }).flatMap(([name, address]) => [
    [`forward_${name}`, { type: "forward", address }],
    [`network_${name}`, { type: "network", address: `tcp://${address}` }],
    [`lines_${name}`, { type: "syslog", address, framing: "newline" }],
  ]);
  const { said } = await checkConnect(t, { ...Object.fromEntries(wrong), right: { type: "forward", address: fluent } });
  for (const [name] of wrong) t.match(said[name], /^FAILED .*(TLS|port)/, name);
  t.match(said.right, /^ok/);
  t.strictSame(servers[2].entries, []);
});
