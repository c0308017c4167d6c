/**
 * The second half of the contract: every network target on a bad link, with a restart of the agent in each trouble.
 * Records and gaps are counted at the receiver, and bytes on the link.
 */
import { randomBytes } from "node:crypto";
import t from "tap";
import { createCertificates } from "../../support/certificates.js";
import { needs } from "../../support/debian.js";
import { createPostgres } from "../../support/postgres.js";
import { range } from "../../support/records.js";
import { createMailServer } from "../../support/smtp.js";
import { createBadLink, createDatagramLink } from "../../support/upstreams/bad-link.js";
import { FIXTURES } from "../../support/upstreams/fixtures.js";
import { createNginx } from "../../support/upstreams/nginx.js";
import { startSender } from "../../support/upstreams/sender.js";
import { sleep, waitFor } from "../../support/wait.js";

const TIMEOUT_S = 3;
const COUNT = 150;
/** Of one trouble's lines. They pack to about half. */
const LOG_BYTES = COUNT * 800;
const MAX_BYTES = 2000;
const linesOf = (name, count, length) =>
  range(count).map((index) => `${name} ${index} ${randomBytes(length / 2).toString("hex")}`);

/** Both members reach the one server through the one link, so that neither gets round the trouble. */
const groupOf = (type, fixture) => ({
  ...fixture,
  targets: (member) => ({
    up: { type, targets: ["a", "b"], timeout: `${(type === "fallback" ? 2 : 1) * TIMEOUT_S}s` },
    a: member,
    b: member,
  }),
});

const TARGETS = {
  ...FIXTURES,
  "mqtt 3.1.1": {
    ...FIXTURES.mqtt,
    create: (t, { maxBytes }) => FIXTURES.mqtt.create(t, { settings: maxBytes && `max_packet_size ${maxBytes}` }),
    target: (address) => ({ ...FIXTURES.mqtt.target(address), version: "3.1.1" }),
  },
  forward: {
    ...FIXTURES.forward,
    target: (address, _, maxBytes) => ({ ...FIXTURES.forward.target(address), max_chunk: maxBytes }),
  },
  "network tcp": {
    ...FIXTURES["network tcp"],
    target: (address, _, maxBytes) => ({
      ...FIXTURES["network tcp"].target(address),
      ...(maxBytes && { max_message_size: maxBytes, on_overflow: "discard" }),
    }),
  },
  "a fallback group": groupOf("fallback", FIXTURES.http),
  "a round_robin group": groupOf("round_robin", FIXTURES.mqtt),
  database: {
    packages: ["postgresql", "openssl"],
    async create(t, { maxBytes = 1e6 }) {
      const { url, rows } = await createPostgres(t, createCertificates(t).server);
      const message = `message text CHECK (length(message) <= ${maxBytes})`;
      await rows(`CREATE TABLE logs (journal text, seq bigint, ${message}, PRIMARY KEY (journal, seq))`);
      const texts = async () => (await rows("SELECT message FROM logs")).map(({ message }) => message);
      return { port: Number(new URL(url).port), texts, up() {} };
    },
    target: (address) => ({
      type: "database",
      url: `postgres://logs@${address}/postgres`,
      password: "p@ss word",
      columns: { message: "${message}" },
    }),
  },
  mail: {
    async create(t, { maxBytes }) {
      const linesIn = ({ text }) => text.trim().split("\n");
      const refuse = (mail) => linesIn(mail).some(({ length }) => length > maxBytes) && 554;
      const { port, mails } = await createMailServer(t, { refuse });
      return { port, texts: () => mails.flatMap(linesIn), up() {} };
    },
    target: (address) => ({
      type: "mail",
      url: `smtp://${address}`,
      from: "gw@example.com",
      to: "ops@example.com",
      subject: "logs",
      layout: "${message}",
    }),
  },
};

async function setUp(t, fixture, maxBytes) {
  const server = await fixture.create(t, { size: 1, maxBytes });
  await server.up();
  const isWeb = fixture.target("").url?.startsWith("http");
  // Only requests with the header count against nginx's limit.
  const limit = {
    shared: "limit_req_zone $http_x_limit zone=all:1m rate=4r/s;",
    location: "limit_req zone=all; limit_req_status 429;",
  };
  const nginx = isWeb ? await createNginx(t, [server.port], limit) : undefined;
  await nginx?.up();
  const link = await createBadLink(t, (nginx ?? server).port);
  // A target without acknowledgements takes the link's TCP for the server's.
  link.keepsAll = fixture.guarantee === "best effort";
  await link.up();
  const target = { ...fixture.target(`127.0.0.1:${link.port}`, false, maxBytes), timeout: `${TIMEOUT_S}s` };
  const { targets = (up) => ({ up }) } = fixture;
  const gateway = await startSender(t, targets(target));

  const tally = async (lines) => {
    const [texts, wanted] = [await server.texts(), new Set(lines)];
    const gaps = texts.flatMap((text) => /^(\d+) records? lost/.exec(text)?.[1] ?? []).map(Number);
    const arrived = new Set(texts.filter((text) => wanted.has(text))).size;
    return { arrived, lost: gaps.reduce((sum, count) => sum + count, 0), gaps: gaps.length };
  };
  const until = (what, check) =>
    waitFor(what, async () => (await check()) || sleep(300), 90_000).catch((error) => {
      throw new Error(`${error.message}\n${gateway.agent.output}`);
    });
  return {
    link,
    isWeb,
    isAcknowledged: !link.keepsAll,
    waitForShare: (lines, share) => until("a share", async () => (await tally(lines)).arrived >= lines.length * share),
    status: (check) => gateway.waitForTarget("up", "its status", check),
    waitForGap: () => until("a gap", async () => (await tally([])).lost > 0),
    async waitForStray() {
      await until("the link to swallow bytes", () => link.strayChunks > 0);
      link.strayChunks = 0;
    },
    async restart({ batch, ...more } = {}) {
      await gateway.agent.stop();
      Object.assign(link, { strayChunks: 0, isDeaf: false });
      if (batch) {
        const { up, ...members } = targets({ ...target, ...more });
        gateway.retarget({ up: { ...up, batch }, ...members });
      }
      await gateway.start();
    },
    /** Sends the lines, lets `meanwhile` make its trouble, and gives what arrived and what that cost. */
    async send(lines, meanwhile) {
      Object.assign(link, { bytes: 0, strayChunks: 0 });
      await gateway.log(lines);
      await meanwhile?.();
      await until("all to be accounted for", () => tally(lines).then((sum) => sum.arrived + sum.lost >= lines.length));
      await gateway.waitForDrain("up");
      link.heal();
      return { ...(await tally(lines)), bytes: link.bytes };
    },
  };
}

/** Each makes its trouble for the lines, and says how many times their own bytes they may then cost. */
const TROUBLES = {
  async "a slow link"({ link, send, waitForShare, restart }, lines) {
    // Even packed, a whole batch would take two timeouts.
    link.bytesPerSecond = LOG_BYTES / 4 / TIMEOUT_S;
    return { ...(await send(lines, () => waitForShare(lines, 1 / 3).then(() => restart()))), times: 4 };
  },

  async "a half-open connection"({ link, isAcknowledged, send, waitForStray, restart }, lines) {
    Object.assign(link, isAcknowledged ? { mode: "half-open" } : { bytesPerSecond: 0 });
    const sent = await send(lines, async () => {
      if (isAcknowledged) await waitForStray();
      await restart();
      if (isAcknowledged) await waitForStray();
      link.heal();
    });
    return { ...sent, times: 6 };
  },

  async "a middle box that answers for the server"({ link, send, waitForStray, restart }, lines) {
    link.mode = "portal";
    const sent = await send(lines, async () => {
      await waitForStray();
      await restart();
      await waitForStray();
      link.heal();
    });
    return { ...sent, times: 10 };
  },

  async "a throttle"({ link, isWeb, isAcknowledged, send, waitForShare, restart }, lines) {
    if (isWeb) await restart({ headers: { "x-limit": "on" }, batch: { size: 15, delay: "10ms" } });
    else if (isAcknowledged) link.quotaBytes = LOG_BYTES / 3;
    else link.bytesPerSecond = LOG_BYTES / 2;
    return { ...(await send(lines, () => waitForShare(lines, 1 / 5).then(() => restart()))), times: 8 };
  },
};

t.jobs = 12;
for (const [name, fixture] of Object.entries(TARGETS)) {
  // Datagrams have a test of their own, and the two encodings of OTLP go the same way.
  if (fixture.isUdp || name === "otlp json") continue;
  const options = () => ({ ...needs("nginx-light", ...(fixture.packages ?? [])), timeout: 600_000 });
  t.test(name, options(), async (t) => {
    const setup = await setUp(t, fixture);
    for (const [index, [title, run]] of Object.entries(TROUBLES).entries()) {
      if (!t.passing()) break;
      const { arrived, lost, bytes, times } = await run(setup, linesOf(`case${index}`, COUNT, 800));
      t.strictSame({ arrived, lost }, { arrived: COUNT, lost: 0 }, title);
      t.ok(bytes < times * LOG_BYTES, `at ${(bytes / LOG_BYTES).toFixed(2)} times the log's bytes`);
    }
  });

  // Without acknowledgements, a record that the link's TCP has taken counts as delivered.
  for (const cutsGently of fixture.guarantee === "best effort" ? [] : [false, true]) {
    t.test(
      `${name}, on records that each connection is ${cutsGently ? "closed" : "reset"} in`,
      options(),
      async (t) => {
        const { link, send, waitForShare, restart, status } = await setUp(t, fixture);
        Object.assign(link, { quotaBytes: 3500, cutsGently });
        const [small, large] = [linesOf("small", 12, 20), linesOf("large", 2, 7600)];
        const { arrived, lost } = await send(small.toSpliced(8, 0, large[1]).toSpliced(4, 0, large[0]), async () => {
          await waitForShare(small, 1);
          await restart();
          t.match(await status(({ queued, last_error }) => queued === 2 && /2 record/.test(last_error)), {
            discarded: 0,
          });
          link.heal();
        });
        t.strictSame({ arrived, lost }, { arrived: 14, lost: 0 });
      },
    );
  }

  // Plain syslog has no way to refuse.
  if (name === "syslog tcp") continue;
  t.test(`${name}, on a run of refusals`, options(), async (t) => {
    const { link, isAcknowledged, send, waitForGap, restart } = await setUp(t, fixture, MAX_BYTES);
    const lines = linesOf("good", 100, 20).toSpliced(50, 0, ...linesOf("bad", 20, MAX_BYTES + 200));
    const { arrived, lost, gaps, bytes } = await send(lines, async () => {
      await waitForGap();
      // A gap whose acknowledgement the stop cut off would rightly come twice, and its text cannot tell that.
      link.isDeaf = isAcknowledged;
      await restart();
    });
    t.strictSame({ arrived, lost }, { arrived: 100, lost: 20 });
    t.ok(gaps <= 5 && bytes < 1e6, `in ${gaps} gaps and ${bytes} bytes`);
  });
}

// A link that drops a datagram tells nobody. What the sender can do is keep within a rate, and heed a refusal.
for (const [name, fixture] of Object.entries(FIXTURES).filter(([, { isUdp }]) => isUdp)) {
  t.test(name, needs(...(fixture.packages ?? [])), async (t) => {
    const server = await fixture.create(t, {});
    await server.up();
    const link = await createDatagramLink(t, server.port, { bytesPerSecond: 30_000, burstBytes: 60_000 });
    const gateway = await startSender(t, { up: { ...fixture.target(`127.0.0.1:${link.port}`), max_rate: "20KB/s" } });
    const restart = () => gateway.agent.stop().then(() => gateway.start());
    const lines = linesOf("line", COUNT, 800);
    const arrived = () => new Set(server.texts().filter((text) => lines.includes(text))).size;
    await gateway.log(lines);
    await gateway.waitForTarget("up", "a refusal", ({ state }) => state === "retrying");
    await restart();
    await gateway.waitForTarget("up", "another", ({ state }) => state === "retrying");
    await link.up();
    await waitFor("a share", () => arrived() >= COUNT / 3);
    await restart();
    await gateway.waitForDrain("up");
    await waitFor("the last line", () => server.texts().includes(lines.at(-1)));
    t.strictSame({ arrived: arrived(), dropped: link.dropped }, { arrived: COUNT, dropped: 0 });
    t.ok(link.bytes < 2 * LOG_BYTES, `at ${(link.bytes / LOG_BYTES).toFixed(2)} times the log's bytes`);
  });
}
