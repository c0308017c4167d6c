import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { nkeyAuthenticator } from "@nats-io/nats-core";
import { createUser } from "@nats-io/nkeys";
import { pack, unpack } from "msgpackr";
import t from "tap";
import { needs } from "../../support/debian.js";
import { temporaryFolder } from "../../support/folders.js";
import { start, startGateway } from "../../support/gateway.js";
import { freePort } from "../../support/network.js";
import { messagesOf, numberedLines } from "../../support/records.js";
import { createFluent } from "../../support/upstreams/fluent.js";
import { createMosquitto } from "../../support/upstreams/mosquitto.js";
import { createNats } from "../../support/upstreams/nats.js";
import { createRsyslog, RSYSLOG_PACKAGES } from "../../support/upstreams/rsyslog.js";
import { startSender } from "../../support/upstreams/sender.js";
import { switchable } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

const RECORD = {
  time: "2026-03-05T14:07:09.123Z",
  level: "warn",
  logger: "wifi",
  message: "weak",
  properties: { rssi: -70 },
};

async function started(creating) {
  const server = await creating;
  await server.up();
  return Object.assign(server, { address: `127.0.0.1:${server.port}` });
}

async function scripted(t, onConnection) {
  const port = await freePort();
  return started({ port, ...switchable(t, createServer(onConnection), port) });
}

t.jobs = 4;

t.test("forward sends the tag, EventTime and the record's fields", async (t) => {
  const fluent = await started(createFluent(t));
  const gateway = await startSender(t, { up: { type: "forward", address: fluent.address, tag: "devices.${logger}" } });
  await gateway.log([{ ...RECORD, logger: "a.b c" }]);
  const [{ tag, time, record }] = await waitFor("the entry", () => fluent.entries.length && fluent.entries);
  t.strictSame([tag, time.epoch, time.nano], ["devices.a_b_c", 1772719629, 123e6]);
  t.same(
    { ...record, journal: "" },
    {
      host: "gw-test",
      journal: "",
      seq: 1,
      source: "app",
      level: "warn",
      logger: "a.b c",
      message: "weak",
      properties: { rssi: -70 },
    },
  );
});

t.test(
  "forward takes Fluentd's nonce as bytes, only its own ack, and halves a chunk that goes unanswered",
  async (t) => {
    const nonce = Buffer.from([0xff, 0xfe, 0x80, 0x00]);
    const digest = (salt, host) =>
      createHash("sha512")
        .update(salt + host)
        .update(nonce)
        .update("key")
        .digest("hex");
    const chunks = [];
    const server = await scripted(t, (socket) => {
      socket.write(
        Buffer.concat([
          Buffer.from([0x92]),
          pack("HELO"),
          Buffer.from([0x82]),
          pack("keepalive"),
          pack(false),
          pack("nonce"),
          Buffer.from([0xa4]),
          nonce,
        ]),
      );
      socket.on("data", (bytes) => {
        const [first, host, salt, proof] = unpack(bytes);
        if (first === "PING")
          return socket.write(pack(["PONG", proof === digest(salt, host), "", "server", digest(salt, "server")]));
        const { size, chunk, compressed } = salt;
        chunks.push(`${size} ${compressed}`);
        if (size > 2) socket.end();
        else socket.end(pack({ ack: chunks.length === 4 ? "another" : chunk }));
      });
    });
    const gateway = await startSender(t, { up: { type: "forward", address: server.address, shared_key: "key" } });
    await gateway.log(numberedLines(4));
    await gateway.waitForTarget("up", "delivery", ({ delivered }) => delivered === 4);
    t.strictSame(chunks, ["4 gzip", "4 gzip", "4 gzip", "2 gzip", "2 gzip", "2 gzip"]);
  },
);

t.test("rsyslog reads each field of both syslog formats", needs(...RSYSLOG_PACKAGES), async (t) => {
  const rsyslog = await started(createRsyslog(t, "tcp"));
  const target = { type: "syslog", address: rsyslog.address };
  const targets = {
    modern: { ...target, facility: "local3" },
    old: { ...target, format: "rfc3164", framing: "newline" },
  };
  const gateway = await startSender(t, targets, { env: { TZ: "UTC" } });
  await gateway.log([
    { ...RECORD, logger: "wi fi", message: "weak\n<0>forged", properties: { pid: 7, 'a "b': 'x"]\\' } },
  ]);
  await waitFor("both", () => rsyslog.messages().length >= 2);
  const [modern, old] = ["1", "0"].map((version) =>
    rsyslog.messages().find((message) => message["protocol-version"] === version),
  );
  t.hasStrict(modern, {
    pri: "156",
    time: RECORD.time,
    hostname: "gw-test",
    "app-name": "wi_fi",
    procid: "7",
    msg: "weak\n<0>forged",
  });
  t.equal(
    modern["structured-data"].replace(/[\da-f]{16}/, "J"),
    '[logferry@32473 journal="J" seq="1" source="app"][properties@32473 pid="7" a__b="x\\"\\]\\\\"]',
  );
  t.hasStrict(old, { pri: "12", hostname: "gw-test", "app-name": "wi_fi", procid: "7", msg: " weak#012<0>forged" });
  t.match(old.time, "-03-05T14:07:09");
});

t.test("RELP keeps a window of messages unanswered, and a 500 acknowledges nothing", async (t) => {
  const bursts = [];
  const server = await scripted(t, (socket) =>
    socket.on("data", (bytes) => {
      if (bytes.includes(" open ")) return socket.write("1 rsp 37 200 OK\nrelp_version=0\ncommands=syslog\n");
      const numbers = [...bytes.toString().matchAll(/^(\d+) syslog /gm)].map(([, number]) => number);
      bursts.push(numbers.length);
      socket.write(
        numbers
          .map((number) => `${number} rsp 6 ${bursts.length === 1 ? "500 no" : "200 OK"}\n`)
          .reverse()
          .join(""),
      );
    }),
  );
  const gateway = await startSender(t, {
    up: { type: "syslog", protocol: "relp", address: server.address, window: 4 },
  });
  await gateway.log(numberedLines(10));
  t.match((await gateway.waitForTarget("up", "delivery", ({ delivered }) => delivered === 10)).last_error, "500 no");
  t.strictSame(bursts, [4, 4, 4, 2]);
});

t.test("mqtt", needs("mosquitto"), async (t) => {
  const broker = await started(createMosquitto(t, { password: "pw", settings: "max_packet_size 5000" }));
  const target = { type: "mqtt", url: `mqtt://${broker.address}`, username: "gw", password: "pw" };
  const gateway = await startSender(t, {
    each: { ...target, topic: "logferry/each/${logger}", layout: "${message}" },
    batch: {
      ...target,
      topic: "logferry/batch",
      message_per: "batch",
      compression: "gzip",
      layout: "${logger}",
      version: "3.1.1",
    },
    old: { ...target, topic: "logferry/old", version: "3.1.1", max_message_size: 5000 },
    denied: { ...target, topic: "other" },
  });
  await gateway.log([
    { logger: "a/#+\0", message: "one" },
    { logger: "b", message: "x".repeat(6000) },
    { logger: "c", message: "three" },
  ]);
  const on = (prefix) => broker.messages.filter(({ topic }) => topic.startsWith(prefix));
  await waitFor("all", () => on("logferry/each/c").length && on("logferry/batch").length);
  t.strictSame(
    [...new Set(on("logferry/each").map(({ topic, payload, qos }) => `${qos} ${topic} ${payload}`))],
    [
      "1 logferry/each/a____ one",
      "1 logferry/each/logferry 1 record lost: too large for the upstream",
      "1 logferry/each/c three",
    ],
    "a device's text stays in one level of the topic, and a message above the broker's limit becomes a gap",
  );
  t.equal(gunzipSync(on("logferry/batch")[0].payload).toString(), "a/#+\0\nb\nc\n", "a batch is one message");
  await gateway.waitForTarget(
    "old",
    "3.1.1 to pass the large one",
    ({ delivered, discarded }) => delivered === 2 && discarded === 1,
  );
  const denied = await gateway.waitForTarget("denied", "the refusal", ({ last_error }) =>
    /Not authorized/.test(last_error),
  );
  t.hasStrict(denied, { delivered: 0, discarded: 0 }, "what the broker's ACL denies stays queued");
});

t.test(
  "nats signs in with an NKey, sets Nats-Msg-Id, and takes only a stream's acknowledgement",
  needs("nats-server"),
  async (t) => {
    const user = createUser();
    const credentials = join(temporaryFolder(t), "user.nk");
    writeFileSync(credentials, user.getSeed());
    const settings = `authorization { timeout: 30, users: [{ nkey: ${user.getPublicKey()} }] }`;
    const nats = await started(
      createNats(t, {
        settings,
        login: { authenticator: nkeyAuthenticator(user.getSeed()) },
        stream: { max_msg_size: 2000 },
      }),
    );
    const target = { type: "nats", url: [`nats://127.0.0.1:${await freePort()}`, ...nats.urls], credentials };
    const gateway = await startSender(t, {
      up: { ...target, subject: "logs.${logger}" },
      astray: { ...target, subject: "nowhere" },
    });
    await gateway.log([{ ...RECORD, logger: "a.> *\r\nPUB" }, "x".repeat(3000)]);
    await waitFor("the gap", async () => (await nats.messages()).length >= 2);
    const [first, gap, ...more] = await nats.messages();
    const idOf = ({ headers }) => /Nats-Msg-Id: (.*)/.exec(headers)[1];
    t.strictSame(
      [first.subject, idOf(first), idOf(gap), more],
      ["logs.a______PUB", `${first.record.journal}-1@d3ed3ce0`, `${first.record.journal}-2-gap@793d6f5b`, []],
    );
    t.hasStrict(
      await gateway.waitForTarget("astray", "the error", ({ last_error }) => /no stream takes/.test(last_error)),
      { delivered: 0, queued: 2 },
    );
  },
);

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1");
for (const [family, host] of [
  [4, "127.0.0.1"],
  [6, "[::1]"],
]) {
  t.test(
    `network reaches the tcp and udp sources over IPv${family}`,
    { skip: family === 6 && !hasIpv6 && "needs ::1" },
    async (t) => {
      const listen = `${host}:${await freePort()}`;
      const receiver = await startGateway(t, {
        sources: { tcp: { type: "tcp", listen, device: "plain" }, udp: { type: "udp", listen, device: "plain" } },
      });
      const to = (scheme, more) => ({
        type: "network",
        address: `${scheme}${family}://${listen}`,
        layout: "${level:lowercase=true}|${message}",
        ...more,
      });
      const gateway = await startSender(t, {
        tcp: to("tcp", { newLine: true, keepConnection: false }),
        udp: to("udp", { maxMessageSize: 16 }),
      });
      await gateway.log(["one", "0123456789é and on"]);
      await Promise.all([receiver.waitForReceived("tcp", 2), receiver.waitForReceived("udp", 3)]);
      const records = await receiver.logs();
      t.strictSame(messagesOf(records, "tcp"), ["info|one", "info|0123456789é and on"]);
      t.strictSame(messagesOf(records, "udp"), ["info|one", "info|0123456789", "é and on"]);
    },
  );
}

t.test("network gives socat Log4J XML, and counts what on_overflow discards", needs("socat"), async (t) => {
  const [xmlPort, textPort] = [await freePort(), await freePort()];
  const [xml, text] = [xmlPort, textPort].map((port) =>
    start(t, ["-u", `TCP4-LISTEN:${port},bind=127.0.0.1`, "-"], { command: "socat" }),
  );
  const gateway = await startSender(t, {
    xml: { type: "network", address: `tcp://127.0.0.1:${xmlPort}`, layout: { type: "Log4JXmlEventLayout" } },
    text: {
      type: "network",
      address: `tcp://127.0.0.1:${textPort}`,
      layout: "${message}",
      line_ending: "LF",
      encoding: "ascii",
      max_message_size: 20,
      on_overflow: "discard",
    },
  });
  await gateway.log([{ ...RECORD, message: "a < \u010a" }, "x".repeat(60)]);
  await Promise.all([xml.waitForOutput(/xxx/), text.waitForOutput(/lost.*\n/)]);
  t.match(
    xml.stdout,
    /^<log4j:event [^>]*logger="wifi" level="WARN" timestamp="1772719629123".*<log4j:message>a &lt; Ċ</s,
  );
  t.equal(text.stdout, "a < ?\n1 record lost: the upstream refused it\n");
});
