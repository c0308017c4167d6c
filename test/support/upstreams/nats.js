import { connect } from "@nats-io/transport-node";
import { freePort } from "../network.js";
import { range } from "../records.js";
import { waitFor } from "../wait.js";
import { createDaemon } from "./daemon.js";

/** Servers with the stream LOGS on each of them. NATS's own client makes the stream and reads it. */
export async function createNats(t, { size = 1, certificates, settings = "", login = {}, stream = {} } = {}) {
  const ports = [];
  while (ports.length < 2 * size) ports.push(await freePort());
  const routes = ports.slice(size).map((port) => `"nats://127.0.0.1:${port}"`);
  const { ca, server, client } = certificates ?? {};
  const nodes = range(size).map((index) => {
    const configFor = (folder) => `
      server_name: n${index}
      listen: "127.0.0.1:${ports[index]}"
      jetstream { store_dir: "${folder}", max_file_store: 2GB }
      ${size > 1 ? `cluster { name: fleet, listen: "127.0.0.1:${ports[size + index]}", routes: [${routes}] }` : ""}
      ${ca ? `tls { ca_file: "${ca.certFile}", cert_file: "${server.certFile}", key_file: "${server.keyFile}", verify: true, timeout: 30 }` : ""}
      ${settings}
    `;
    return createDaemon(t, "nats-server", ports[index], configFor, (file) => ["-c", file]);
  });

  let reader;
  const ask = async (subject, body = {}) => {
    const answer = await reader
      .request(`$JS.API.${subject}`, body && JSON.stringify(body), { timeout: 1000 })
      .catch(() => {});
    return answer && !answer.json().error ? answer.json() : undefined;
  };
  const info = () => waitFor("the stream", () => ask("STREAM.INFO.LOGS"));
  const stored = [];
  const nats = {
    nodes,
    port: ports[0],
    urls: nodes.map(({ port }) => `nats://127.0.0.1:${port}`),
    async up() {
      await Promise.all(
        nodes.filter((node) => !node.process || node.process.code !== undefined).map((node) => node.up()),
      );
      if (reader) return;
      const tls = ca && { caFile: ca.certFile, certFile: client.certFile, keyFile: client.keyFile };
      reader = await connect({ servers: nats.urls, maxReconnectAttempts: -1, reconnectTimeWait: 100, tls, ...login });
      t.teardown(() => reader.close());
      const config = { name: "LOGS", subjects: ["logs.>"], num_replicas: size, ...stream };
      await waitFor("the stream to be made", () => ask("STREAM.CREATE.LOGS", config));
    },
    ask,
    down: () => nodes[0].down(),
    leader: () => waitFor("a leader", async () => nodes[(await info()).cluster?.leader?.slice(1)]),
    async messages() {
      for (const last = (await info()).state.last_seq; stored.length < last;) {
        const numbers = range(Math.min(200, last - stored.length), stored.length + 1);
        const found = await Promise.all(
          numbers.map((seq) => waitFor(`message ${seq}`, () => ask("STREAM.MSG.GET.LOGS", { seq }))),
        );
        for (const { message } of found)
          stored.push({
            subject: message.subject,
            headers: atob(message.hdrs),
            record: JSON.parse(Buffer.from(message.data, "base64")),
          });
      }
      return stored;
    },
    texts: async () => (await nats.messages()).map(({ record }) => record.message),
  };
  return nats;
}
