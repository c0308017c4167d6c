/** Gateways with an API, and what stands between them and a client: a link that can be cut, and a broker. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { connect, createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { runFolder } from "../../dist/journal/folders.js";
import { Journal } from "../../dist/journal/journal.js";
import { systemWorld } from "../../dist/platform/world.js";
import { root } from "../../packaging/paths.js";
import { createGateway, parseLines } from "./gateway.js";
import { freePort, send } from "./network.js";
import { JOURNAL_DEFAULTS } from "./pipeline.js";
import { asText } from "./records.js";
import { createDaemon } from "./upstreams/daemon.js";

export const READ = "reader-5f0c1d";
export const ADMIN = "admin-77ab42";
export const TOKENS = [{ token: READ }, { token: ADMIN, role: "admin" }];

/** Resolves with the response once its headers are in. Unlike fetch, it sends any Host and unpacks nothing. */
export async function open(url, { token, headers, body, ...options } = {}) {
  const request = (url.startsWith("https") ? https : http).request(url, {
    agent: false,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    ...options,
  });
  const [response] = await once(request.end(body), "response");
  request.on("error", () => {});
  return response.on("error", () => {});
}

export async function call(url, options) {
  const response = await open(url, options);
  const bytes = Buffer.concat(await response.toArray());
  const text = bytes.toString();
  return { status: response.statusCode, headers: response.headers, bytes, text, json: () => JSON.parse(text) };
}

/** Has the source `board`, which `print` writes to. Not yet started. */
export async function createApiGateway(t, { api = { tokens: TOKENS }, source, ...more } = {}) {
  const [port, boardPort] = [await freePort(), await freePort()];
  const config = {
    sources: { board: { type: "tcp", listen: boardPort, device: "plain", ...source } },
    api: { listen: port, ...api },
    ...more,
  };
  const gateway = createGateway(t, config);
  const url = `${api.tls ? "https" : "http"}://127.0.0.1:${port}`;
  return Object.assign(gateway, {
    config,
    port,
    url,
    print: (lines) => send(boardPort, asText(lines)),
    get: (path, options) => call(url + path, { token: READ, ...options }),
    post: (path, options) => call(url + path, { method: "POST", token: ADMIN, ...options }),
    records: async (search = "") => parseLines((await gateway.get(`/v1/logs?${search}`)).text),
    /** Stores records before the agent starts. `write` is given `append(drafts, source)`. */
    async fill(write) {
      for (const folder of [gateway.store.dir, runFolder(gateway.store)]) mkdirSync(folder, { recursive: true });
      const place = { dir: gateway.store.dir, runFolder: runFolder(gateway.store) };
      const options = { ...JOURNAL_DEFAULTS, ...place, host: more.host ?? "gw-test", maxBytes: 1e10 };
      const journal = await Journal.open(options, systemWorld(console.error));
      await write((drafts, name = "board") => (journal.append(drafts, name), journal.sync()));
      await journal.close();
    },
  });
}

export async function startApiGateway(t, options) {
  const gateway = await createApiGateway(t, options);
  await gateway.start();
  return gateway;
}

/** Relays a loopback port. Once `bytes` from the server reach `limit` it cuts the connection, or with `stalls` holds it. */
export async function createRelay(t, toPort) {
  const port = await freePort();
  const sockets = new Set();
  const relay = { port, url: `http://127.0.0.1:${port}`, bytes: 0, cuts: 0, limit: Infinity, stalls: false };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: toPort, host: "127.0.0.1", noDelay: true });
    sockets.add(client.on("error", () => {}).on("close", () => upstream.destroy()));
    client.pipe(upstream);
    upstream.on("error", () => {}).on("close", () => client.end());
    upstream.on("data", (chunk) => {
      const passed = chunk.subarray(0, relay.limit - relay.bytes);
      relay.bytes += passed.length;
      upstream.pause();
      if (relay.bytes < relay.limit) return void client.write(passed, () => upstream.resume());
      client.write(passed);
      relay.cuts++;
      relay.limit += relay.thenEvery ?? Infinity;
      if (!relay.stalls) upstream.destroy();
    });
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  relay.cutAll = () => sockets.forEach((socket) => socket.destroy());
  t.teardown(() => (server.close(), relay.cutAll()));
  return relay;
}

export const passwordOf = (user) => `pw-of-${user}`;

/** Debian's mosquitto with the ACL of docs/remote.md, where alice is an engineer. Bob is one too. */
export async function startBroker(t, certificates) {
  const port = await freePort();
  const [, acl] = /```text\n(# Every gateway[^`]+)```/.exec(readFileSync(join(root, "docs/remote.md"), "utf8"));
  const configFor = (folder) => {
    const users = ["gw-17", "gw-18", "alice", "bob"];
    writeFileSync(join(folder, "users"), asText(users.map((user) => `${user}:${passwordOf(user)}`)), { mode: 0o600 });
    execFileSync("mosquitto_passwd", ["-U", join(folder, "users")]);
    writeFileSync(join(folder, "acl"), acl + acl.slice(acl.indexOf("user alice")).replaceAll("alice", "bob"));
    const { certFile, keyFile } = certificates?.server ?? {};
    return asText([
      `user ${userInfo().username}`,
      "set_tcp_nodelay true",
      `password_file ${folder}/users`,
      `acl_file ${folder}/acl`,
      `listener ${port} 127.0.0.1`,
      ...(certificates ? [`certfile ${certFile}`, `keyfile ${keyFile}`] : []),
    ]);
  };
  const broker = createDaemon(t, "mosquitto", port, configFor, (file) => ["-c", file]);
  await broker.up();
  const scheme = certificates ? "mqtts" : "mqtt";
  const ca = certificates?.ca.certFile;
  return Object.assign(broker, {
    /** The `api.mqtt` section of a gateway. */
    login: (name) => ({
      url: `${scheme}://127.0.0.1:${port}`,
      username: name,
      password: passwordOf(name),
      tls: ca && { ca },
    }),
    /** Alice's flags for a gateway, or for the broker itself. */
    flags: (name = "", viaPort = port) => [
      ...["--url", `${scheme}://alice@127.0.0.1:${viaPort}/${name}`, "--token", passwordOf("alice")],
      ...(ca ? ["--ca", ca] : []),
    ],
  });
}
