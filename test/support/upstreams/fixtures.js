/**
 * Each way of sending, with its server. A server has `port`, `up`, `down` and `texts` (the messages that
 * arrived). `target` gives the config for a server at `host:port`. With `maxBytes`, a server that can do so turns
 * down larger messages in its own way.
 */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { createGateway, parseLines } from "../gateway.js";
import { freePort } from "../network.js";
import { createFluent } from "./fluent.js";
import { createMosquitto } from "./mosquitto.js";
import { createNats } from "./nats.js";
import { createRsyslog, RSYSLOG_PACKAGES } from "./rsyslog.js";
import { createCollector, createLoki, createWebServer, mutualTls } from "./web.js";
import { switchable } from "./wire.js";

async function createNdjsonServer(t, { certificates, maxBytes = Infinity }) {
  const texts = [];
  const server = await createWebServer(t, certificates, (body) => {
    const messages = parseLines(body.toString()).map(({ message }) => message);
    if (messages.some(({ length }) => length > maxBytes)) return [400];
    texts.push(...messages);
    return [200];
  });
  return { ...server, texts: () => texts };
}

export async function createHub(t, { maxBytes } = {}) {
  const port = await freePort();
  const hub = createGateway(t, { host: "hub", sources: { fleet: { type: "http", listen: port, max_body: maxBytes } } });
  return {
    port,
    hub,
    up: () => hub.start(),
    down: () => hub.agent.stop(),
    texts: async () => (await hub.logs()).map(({ message }) => message),
  };
}

/** Takes messages that end in NUL. */
async function createStreamServer(t, { certificates }) {
  const port = await freePort();
  const texts = [];
  const read = (socket) => {
    let rest = "";
    socket
      .setEncoding("utf8")
      .on("error", () => {})
      .on("data", (text) => {
        const parts = (rest + text).split("\0");
        rest = parts.pop();
        texts.push(...parts);
      });
  };
  const server = certificates ? createTlsServer(mutualTls(certificates), read) : createServer(read);
  return { port, texts: () => texts, ...switchable(t, server, port) };
}

async function createDatagramServer(t) {
  const port = await freePort();
  const texts = [];
  let socket;
  const down = () => (socket = void socket?.close());
  t.teardown(down);
  const up = () => {
    socket = createSocket({ type: "udp4", recvBufferSize: 4e6 }).on("message", (bytes) => texts.push(bytes.toString()));
    return once(socket.bind(port, "127.0.0.1"), "listening");
  };
  return { port, texts: () => texts, up, down };
}

const web = (address, secure) => `${secure ? "https" : "http"}://${address}`;
const otlp = (encoding) => ({
  guarantee: "at least once",
  create: (t, { certificates, maxBytes }) =>
    createCollector(t, {
      certificates,
      answer: (logs) => (logs.some(({ body }) => body.stringValue.length > maxBytes) ? 400 : {}),
    }),
  target: (address, secure) => ({ type: "otlp", url: web(address, secure), encoding }),
});
const syslog = (protocol, guarantee) => ({
  guarantee,
  packages: RSYSLOG_PACKAGES,
  isUdp: protocol === "udp",
  create: (t, options) => createRsyslog(t, protocol, options),
  target: (address, secure) => ({ type: "syslog", address, protocol: secure && protocol === "tcp" ? "tls" : protocol }),
});

export const FIXTURES = {
  http: {
    guarantee: "at least once",
    create: createNdjsonServer,
    target: (address, secure) => ({ type: "http", url: web(address, secure) }),
  },
  "http blocks": {
    guarantee: "deduplicated",
    hasNoTls: true,
    create: createHub,
    target: (address) => ({ type: "http", url: web(address), format: "blocks" }),
  },
  "otlp protobuf": otlp("protobuf"),
  "otlp json": otlp("json"),
  loki: {
    guarantee: "deduplicated",
    create: (t, { certificates, maxBytes }) => createLoki(t, { certificates, maxLineBytes: maxBytes }),
    target: (address, secure) => ({ type: "loki", url: web(address, secure), tenant: "fleet" }),
  },
  forward: {
    guarantee: "at least once",
    create: (t, options) => createFluent(t, { ...options, security: { sharedKey: "k3y" } }),
    target: (address) => ({ type: "forward", address, shared_key: "k3y" }),
  },
  "syslog relp": syslog("relp", "at least once"),
  "syslog tcp": syslog("tcp", "best effort"),
  "syslog udp": syslog("udp", "best effort"),
  mqtt: {
    guarantee: "at least once",
    packages: ["mosquitto"],
    create: (t, { maxBytes, ...options }) =>
      createMosquitto(t, { ...(maxBytes && { settings: `message_size_limit ${maxBytes}` }), ...options }),
    target: (address, secure) => ({ type: "mqtt", url: `${secure ? "mqtts" : "mqtt"}://${address}` }),
  },
  nats: {
    guarantee: "deduplicated",
    packages: ["nats-server"],
    create: (t, { certificates, maxBytes, size = certificates ? 1 : 3 }) =>
      createNats(t, { certificates, size, stream: { max_msg_size: maxBytes } }),
    target: (address, secure) => ({ type: "nats", url: `${secure ? "tls" : "nats"}://${address}` }),
  },
  "network tcp": {
    guarantee: "best effort",
    create: createStreamServer,
    target: (address) => ({ type: "network", address: `tcp://${address}`, layout: "${message}", line_ending: null }),
  },
  "network udp": {
    guarantee: "best effort",
    isUdp: true,
    create: createDatagramServer,
    target: (address) => ({ type: "network", address: `udp://${address}`, layout: "${message}" }),
  },
};
