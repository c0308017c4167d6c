import { randomInt } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { connect, createServer } from "node:net";
import { gunzipSync } from "node:zlib";
import { tryListening } from "../../dist/platform/listen.js";
import { parseLines } from "./gateway.js";

/** Below the kernel's own range, so that no outgoing connection takes it before the test does. */
export async function freePort() {
  for (;;) {
    const port = randomInt(10_000, 32_000);
    // Held until this process ends, so that no test beside it is given the same port before this one listens.
    const claim = createServer().listen(`\0logferry-test-port-${port}`).unref();
    const isClaimed = await once(claim, "listening").then(Boolean, () => false);
    if (isClaimed && !(await tryListening({ host: "127.0.0.1", port }))) return port;
  }
}

/** Sends bytes to a TCP port on loopback, or to a Unix socket, and waits until they are read. */
export async function send(where, data) {
  const socket = connect(typeof where === "number" ? { host: "127.0.0.1", port: where } : where);
  await once(socket.end(data).resume(), "close");
}

/**
 * A loopback HTTP upstream. `answer(records, request)` may give a status, `{ status, headers }`,
 * "lose-ack" (take the batch and hang up) or "hang".
 */
export async function createUpstream(t, { answer = () => 200, tls, down = false } = {}) {
  const port = await freePort();
  const upstream = {
    port,
    url: `${tls ? "https" : "http"}://127.0.0.1:${port}/ingest`,
    answer,
    records: [],
    requests: [],
    connections: 0,
  };
  const server = (tls ? https : http).createServer(tls ?? {}, async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    const body = gunzipSync(Buffer.concat(chunks));
    const records = parseLines(body.toString());
    const answered = await upstream.answer(records, request);
    const { status, headers } = typeof answered === "object" ? answered : { status: answered };
    upstream.requests.push({
      status,
      headers: request.headers,
      count: records.length,
      bytes: body.length,
      at: performance.now(),
    });
    if (status === "lose-ack" || status < 300) for (const record of records) upstream.records.push(record);
    if (status === "lose-ack") request.socket.destroy();
    else if (status !== "hang") response.writeHead(status, headers).end();
  });
  server.on("connection", () => upstream.connections++);
  upstream.up = () => once(server.listen(port, "127.0.0.1"), "listening");
  upstream.down = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  /** What arrived, with repeats dropped by `(journal, seq)`. */
  upstream.unique = () => [
    ...new Map(upstream.records.map((record) => [`${record.journal}/${record.seq}`, record])).values(),
  ];
  t.teardown(upstream.down);
  if (!down) await upstream.up();
  return upstream;
}
