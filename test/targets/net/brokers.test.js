/** Brokers with quotas and limits, and JetStream's way of telling repeats. Records are counted at the receiver. */
import { connect, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import t from "tap";
import { createCertificates } from "../../support/certificates.js";
import { checkConnect } from "../../support/check-connect.js";
import { needs } from "../../support/debian.js";
import { freePort } from "../../support/network.js";
import { numberedLines } from "../../support/records.js";
import { createMosquitto } from "../../support/upstreams/mosquitto.js";
import { createNats } from "../../support/upstreams/nats.js";
import { startSender } from "../../support/upstreams/sender.js";
import { switchable } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

const DEFAULT_TIMING = { batch: {}, retry: {} };

async function started(creating) {
  const server = await creating;
  await server.up();
  return server;
}

function firstPacketOf(bytes) {
  let [length, start] = [0, 1];
  do length += (bytes[start] & 0x7f) << (7 * (start - 1));
  while (bytes[start++] & 0x80);
  return start + length <= bytes.length && { whole: bytes.subarray(0, start + length), body: bytes.subarray(start) };
}

/** Stands before a broker. `judge` sees each PUBLISH, and gives a reason code, "drop", "hang up", or a delay in `{ ms }`. */
async function createDoorman(t, brokerPort, judge) {
  const doorman = { port: await freePort(), publishes: 0 };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: brokerPort, host: "127.0.0.1", noDelay: true }).on("error", () => {});
    far.pipe(near).on("close", () => far.end());
    let bytes = Buffer.alloc(0);
    near.on("data", (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      for (let packet; !near.destroyed && (packet = firstPacketOf(bytes));) {
        const { whole, body } = packet;
        bytes = bytes.subarray(whole.length);
        const verdict = whole[0] >> 4 === 3 ? (doorman.publishes++, judge(whole)) : undefined;
        if (!verdict) far.write(whole);
        else if (verdict.ms) setTimeout(() => far.write(whole), verdict.ms);
        else if (verdict === "hang up") near.destroy();
        else if (verdict !== "drop")
          near.write(Buffer.from([0x40, 3, ...body.subarray(2 + body.readUInt16BE()).subarray(0, 2), verdict]));
      }
    });
  });
  await switchable(t, server, doorman.port).up();
  return doorman;
}

async function behindDoorman(t, judge, options) {
  const broker = await started(createMosquitto(t));
  const doorman = await createDoorman(t, broker.port, judge);
  const gateway = await startSender(t, { up: { type: "mqtt", url: `mqtt://127.0.0.1:${doorman.port}`, ...options } });
  return { broker, doorman, gateway };
}

async function expectOneGap(t, { broker, gateway }, odd, mostRepeats) {
  const lines = numberedLines(200);
  await gateway.log(lines.toSpliced(100, 0, odd));
  await waitFor("the rest", () => lines.every((line) => broker.texts().includes(line)));
  await gateway.waitForDrain("up");
  const texts = await waitFor("the gap", () => broker.texts().some((text) => /lost/.test(text)) && broker.texts());
  t.match(
    texts.filter((text) => /lost/.test(text)),
    { length: 1, 0: /^1 record lost/ },
  );
  t.ok(texts.length - 201 <= mostRepeats, `${texts.length - 201} repeats`);
}

t.jobs = 6;

for (const [version, refusal] of [
  ["5", 0x97],
  ["3.1.1", "drop"],
]) {
  t.test(
    `a broker that takes 100 publishes a second gets a backlog by MQTT ${version}`,
    needs("mosquitto"),
    async (t) => {
      let taken = [];
      const judge = () => {
        taken = taken.filter((at) => at > performance.now() - 1000);
        return taken.length < 100 ? void taken.push(performance.now()) : refusal;
      };
      const { broker, doorman, gateway } = await behindDoorman(t, judge, { version, ...DEFAULT_TIMING });
      const lines = numberedLines(600);
      await gateway.log(lines);
      await waitFor("the backlog", () => broker.messages.length >= 600, 30_000);
      await gateway.waitForDrain("up");
      t.strictSame(broker.texts().sort(), lines.sort(), "each once");
      t.ok(doorman.publishes <= 720, `${doorman.publishes} publishes`);
    },
  );
}

t.test(
  "a broker that is slower to store a message than to answer a ping gets no repeats",
  needs("mosquitto"),
  async (t) => {
    const { broker, doorman, gateway } = await behindDoorman(t, () => ({ ms: 2500 }), { version: "3.1.1" });
    await gateway.log(numberedLines(40));
    await waitFor("all", () => broker.messages.length >= 40);
    t.equal(doorman.publishes, 40);
  },
);

t.test("check --connect passes a broker that ignores QoS 2", needs("mosquitto"), async (t) => {
  const { port } = await createDoorman(t, (await started(createMosquitto(t))).port, () => "drop");
  const { said } = await checkConnect(t, { up: { type: "mqtt", url: `mqtt://127.0.0.1:${port}` } });
  t.match(said.up, /^ok .*does not tell/);
});

t.test("a broker's own failure blames no record", needs("mosquitto"), async (t) => {
  let failures = 0;
  const judge = (packet) => (packet.includes("unlucky") && ++failures <= 12 ? 0x80 : undefined);
  const { broker, gateway } = await behindDoorman(t, judge);
  await gateway.log(["a", "unlucky", "b"]);
  await waitFor("all", () => broker.messages.length >= 3);
  t.strictSame(broker.texts().sort(), ["a", "b", "unlucky"]);
});

t.test("batches get through a broker that hangs up on a large payload", needs("mosquitto"), async (t) => {
  const judge = (packet) => packet.length > 8000 && "hang up";
  await expectOneGap(t, await behindDoorman(t, judge, { message_per: "batch" }), "x".repeat(9000), 20);
});

const LARGE = "x".repeat(6000);
for (const [version, limit, odd] of [
  [
    "5",
    { settings: "max_queued_messages 1000", acl: "topic deny logferry/secret" },
    { logger: "secret", message: "hush" },
  ],
  // With no limit to its queues, it hangs up after each refusal.
  ["5", { acl: "topic deny logferry/secret" }, { logger: "secret", message: "hush" }],
  ["5", { settings: "message_size_limit 5000" }, LARGE],
  ["3.1.1", { settings: "max_packet_size 5000" }, LARGE],
]) {
  t.test(`mosquitto's ${Object.values(limit)} costs one gap by MQTT ${version}`, needs("mosquitto"), async (t) => {
    const broker = await started(createMosquitto(t, { password: "pw", ...limit }));
    const url = `mqtt://gw:pw@127.0.0.1:${broker.port}`;
    const gateway = await startSender(t, { up: { type: "mqtt", url, version, topic: "logferry/${logger}" } });
    await expectOneGap(t, { broker, gateway }, odd, 25);
    if (version === "5")
      t.match((await gateway.status()).targets.up.last_error, odd === LARGE ? /for its size/ : /ACL/, "and says why");
  });
}

t.test(
  "check --connect fails without the right to publish, and stores nothing",
  needs("mosquitto", "nats-server"),
  async (t) => {
    const settings = `authorization { timeout: 30, users: [{ user: admin, password: pw },
    { user: gw, password: pw, permissions: { publish: ["logs.allowed", "streamless"] } }] }`;
    const [broker, nats] = await Promise.all([
      started(createMosquitto(t, { password: "pw" })),
      started(createNats(t, { settings, login: { user: "admin", pass: "pw" } })),
    ]);
    const mqtt = { type: "mqtt", url: `mqtt://gw:pw@127.0.0.1:${broker.port}` };
    const jetStream = { type: "nats", url: `nats://gw:pw@127.0.0.1:${nats.port}` };
    const { said } = await checkConnect(t, {
      mqtt,
      denied: { ...mqtt, topic: "other" },
      nats: { ...jetStream, subject: "logs.allowed" },
      forbidden: { ...jetStream, subject: "logs.other" },
      streamless: { ...jetStream, subject: "streamless" },
    });
    t.match(said, {
      mqtt: /^ok/,
      denied: /^FAILED .*nothing on other.*ACL/,
      nats: /^ok .*stream LOGS/,
      forbidden: /^FAILED .*Permissions Violation/,
      streamless: /^FAILED no stream/,
    });
    t.strictSame([broker.messages, await nats.messages()], [[], []]);
  },
);

t.test(
  "nats targets on different subjects of one stream each get records and gaps in",
  needs("nats-server"),
  async (t) => {
    const nats = await started(createNats(t, { stream: { max_msg_size: 2000 } }));
    const target = { type: "nats", url: nats.urls };
    const gateway = await startSender(t, {
      usual: target,
      a: { ...target, subject: "logs.a" },
      b: { ...target, subject: "logs.b" },
    });
    await gateway.log(["one", LARGE, "three"]);
    await waitFor("all", async () => (await nats.messages()).length >= 9, 20_000);
    const stored = await nats.messages();
    for (const subject of ["logs.a", "logs.b", "logs.gw-test"])
      t.match(
        stored
          .filter((message) => message.subject.startsWith(subject))
          .map(({ record }) => record.message)
          .sort(),
        { length: 3, 0: /^1 record lost/, 1: "one", 2: "three" },
      );
    const { headers, record } = stored.find(({ subject }) => subject === "logs.gw-test.app");
    t.match(headers, `Nats-Msg-Id: ${record.journal}-1\r\n`, "the default subject has the short id");
  },
);

t.test("a subject that nats denies costs one gap, and all subjects nothing", needs("nats-server"), async (t) => {
  const settings = `authorization { timeout: 30, users: [{ user: admin, password: pw },
    { user: gw, password: pw, permissions: { publish: { deny: ["logs.*.secret", "logs.none.>"] } } }] }`;
  const nats = await started(createNats(t, { settings, login: { user: "admin", pass: "pw" } }));
  const target = { type: "nats", url: `nats://gw:pw@127.0.0.1:${nats.port}` };
  const gateway = await startSender(t, {
    up: { ...target, subject: "logs.${logger}.${message:truncate=6}" },
    none: { ...target, subject: "logs.none.${source}" },
  });
  const lines = numberedLines(200);
  await gateway.log(lines.toSpliced(100, 0, { logger: 'q"\\é\u{1fae8}', message: "secret" }));
  await waitFor("all", async () => (await nats.texts()).length >= 201, 20_000);
  t.strictSame((await nats.texts()).sort(), [...lines, "1 record lost: the upstream refused it"].sort());
  const none = await gateway.waitForTarget("none", "an outage", ({ last_error }) => /every record/.test(last_error));
  t.hasStrict(none, { state: "retrying", queued: 201, discarded: 0 });
});

t.test("nats reaches a server that starts with TLS", needs("nats-server", "openssl"), async (t) => {
  const { ca, server } = createCertificates(t);
  const [nats, port] = [await started(createNats(t)), await freePort()];
  const front = createTlsServer({ ...server, handshakeTimeout: 3000 }, (near) =>
    near
      .on("error", () => {})
      .pipe(connect(nats.port, "127.0.0.1").on("error", () => {}))
      .pipe(near),
  );
  await switchable(
    t,
    front.on("tlsClientError", (_, socket) => socket.destroy()),
    port,
  ).up();
  const target = { type: "nats", url: `tls://localhost:${port}`, tls: { ca: ca.certFile } };
  const gateway = await startSender(t, { up: { ...target, handshake_first: true }, waiting: target });
  await gateway.log(["hello"]);
  await gateway.waitForTarget("waiting", "the advice", ({ last_error }) => /handshake_first/.test(last_error));
  await gateway.waitForDrain("up");
  t.strictSame(await nats.texts(), ["hello"]);
});

const subjectByLogger = (urls) => ({ up: { type: "nats", url: urls, subject: "logs.${logger}" } });
const SOME_SUBJECTS = { subjects: ["logs.app", "logs.logferry"] };
const AROUND_A_STRAY = ["before", { logger: "stray", message: "stray" }, "after"];

t.test("a subject that no stream is set up for costs one gap, and the rest arrive", needs("nats-server"), async (t) => {
  const nats = await started(createNats(t, { stream: SOME_SUBJECTS }));
  const gateway = await startSender(t, subjectByLogger(nats.urls));
  await gateway.log(AROUND_A_STRAY);
  const { targets } = await gateway.waitForDrain("up");
  t.match((await nats.texts()).sort(), [/^1 record lost/, "after", "before"]);
  t.match(targets.up.last_error, /no stream takes the subject logs\.stray/);
});

t.test(
  "a stream that is deleted and made again costs no record, beside one that works",
  needs("nats-server"),
  async (t) => {
    const nats = await started(createNats(t, { stream: SOME_SUBJECTS }));
    const makeStream = () =>
      waitFor("a stream", () => nats.ask("STREAM.CREATE.STRAY", { name: "STRAY", subjects: ["logs.stray"] }));
    await makeStream();
    const gateway = await startSender(t, subjectByLogger(nats.urls));
    await gateway.log(AROUND_A_STRAY);
    await gateway.waitForTarget("up", "all three", ({ delivered }) => delivered === 3);
    await waitFor("the stream to go", () => nats.ask("STREAM.DELETE.STRAY", ""));
    await gateway.log(AROUND_A_STRAY);
    const { wire_bytes } = await gateway.waitForTarget("up", "a failure", ({ last_error }) =>
      /no stream/.test(last_error),
    );
    await gateway.waitForTarget("up", "many tries", (now) => now.discarded > 0 || now.wire_bytes > wire_bytes + 20_000);
    await makeStream();
    t.hasStrict((await gateway.waitForDrain("up")).targets.up, { delivered: 6, discarded: 0 });
  },
);

t.test(
  "a login that may not ask for streams gives no record up, and is told the mend",
  needs("nats-server"),
  async (t) => {
    const settings = `authorization { timeout: 30, users: [{ user: admin, password: pw },
    { user: gw, password: pw, permissions: { publish: ["logs.>"] } }] }`;
    const nats = await started(
      createNats(t, { settings, login: { user: "admin", pass: "pw" }, stream: SOME_SUBJECTS }),
    );
    const gateway = await startSender(t, subjectByLogger(`nats://gw:pw@127.0.0.1:${nats.port}`));
    await gateway.log(AROUND_A_STRAY);
    t.match(await gateway.waitForTarget("up", "many tries", (now) => now.discarded > 0 || now.wire_bytes > 20_000), {
      discarded: 0,
      last_error: /no stream takes.*\$JS\.API\.STREAM\.NAMES/,
    });
  },
);
