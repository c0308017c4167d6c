/** What the benchmarks that compare agents share: this build, the released one, and a receiver that counts lines. */
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import { createGunzip } from "node:zlib";
import { BINARY, createGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { releasedBinary } from "../support/released.js";
import { report } from "../support/script.js";
import { waitFor } from "../support/wait.js";

/** It is launched as a peer is. `settings` go into its `store`. */
export function logferryAt(name, command, settings) {
  return {
    name,
    speaks: "http",
    launch({ t, store, device, inPort, port, outPort }) {
      const source = port ? { type: "serial", path: port } : { type: "tcp", listen: inPort };
      const { file } = createGateway(t, {
        store: { ...settings, ...(store && { dir: join(store, "store") }) },
        sources: { board: { ...source, device } },
        targets: { cloud: { type: "http", url: `http://127.0.0.1:${outPort}` } },
      });
      return { command, args: ["run", "-c", file] };
    },
  };
}

export async function findAgents(peers) {
  return [
    logferryAt("logferry", BINARY),
    logferryAt("released", await releasedBinary()),
    ...peers.filter((peer) => peer.isPresent() || console.log(`${peer.name} is not on this machine.`)),
  ];
}

export const waitUntilListening = (agent, port) =>
  waitFor(`${agent.name} to listen`, () =>
    send(port, "").then(
      () => true,
      () => false,
    ),
  );

export async function startReceiver(t, speaks) {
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

/** Holds logferry's figure to a share of each other agent's that was measured. */
export function reportAgainst(what, figures, shares) {
  for (const [name, share] of Object.entries(shares)) {
    const ratio = figures.logferry / figures[name];
    if (name in figures) report(`${what} against ${name}`, ratio.toFixed(2), `${share} or less`, ratio <= share);
  }
}
