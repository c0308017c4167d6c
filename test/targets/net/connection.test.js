/** TLS, proxies, secrets and `check --connect`, for every network target. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { explainFailure } from "../../../dist/targets/net/explain.js";
import { findProxy } from "../../../dist/targets/net/proxy.js";
import { createCertificates } from "../../support/certificates.js";
import { needs } from "../../support/debian.js";
import { temporaryFolder } from "../../support/folders.js";
import { checkConnect } from "../../support/check-connect.js";
import { createUpstream, freePort } from "../../support/network.js";
import { bulkyLines } from "../../support/records.js";
import { FIXTURES } from "../../support/upstreams/fixtures.js";
import { createFluent } from "../../support/upstreams/fluent.js";
import { createMosquitto } from "../../support/upstreams/mosquitto.js";
import { createNats } from "../../support/upstreams/nats.js";
import { clientTls, startSender } from "../../support/upstreams/sender.js";
import { createLoki } from "../../support/upstreams/web.js";
import { createProxy, createWire } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

const SECURABLE = Object.entries(FIXTURES).filter(([, { isUdp, hasNoTls }]) => !isUdp && !hasNoTls);
const PACKAGES = ["openssl", ...new Set(SECURABLE.flatMap(([, { packages = [] }]) => packages))];

t.jobs = 3;

t.test("every target speaks TLS with a client certificate", needs(...PACKAGES), async (t) => {
  const certificates = createCertificates(t);
  const tls = clientTls(certificates);
  const servers = {};
  await Promise.all(
    SECURABLE.map(async ([name, { create }]) => (servers[name] = await create(t, { certificates })).up()),
  );
  const targetsWith = (more, addressOf = (name) => `localhost:${servers[name].port}`) =>
    Object.fromEntries(SECURABLE.map(([name, { target }]) => [name, { ...target(addressOf(name), true), ...more }]));
  const allGet = (text) =>
    Promise.all(SECURABLE.map(([name]) => waitFor(name, async () => (await servers[name].texts()).includes(text))));

  await t.test("and counts the bytes below it", async (t) => {
    const wires = {};
    for (const [name, { port }] of Object.entries(servers)) await (wires[name] = await createWire(t, port)).up();
    const gateway = await startSender(
      t,
      targetsWith({ tls }, (name) => `127.0.0.1:${wires[name].port}`),
    );
    for (const round of ["first", "second"]) {
      await gateway.log([...bulkyLines(200), round]);
      await allGet(round);
      for (const [name, wire] of Object.entries(wires)) {
        await gateway.waitForDrain(name);
        if (round === "first") wire.reset();
      }
    }
    for (const [name, { wire_bytes }] of Object.entries((await gateway.status()).targets)) {
      const ratio = wire_bytes / wires[name].bytes;
      t.ok(
        ratio > 1 && ratio < 1.15,
        `${name}: ${wire_bytes} counted, ${wires[name].bytes} carried without packet headers`,
      );
    }
  });

  await t.test("through the environment's proxy, which alone looks the name up", async (t) => {
    const proxy = await createProxy(t, "gw:p%40ss");
    const targets = targetsWith(
      { tls: { ...tls, server_name: "localhost" } },
      (name) => `logs.invalid:${servers[name].port}`,
    );
    const gateway = await startSender(t, targets, { env: { https_proxy: proxy.url, no_proxy: "other.invalid" } });
    await gateway.log(["by proxy"]);
    await allGet("by proxy");
    t.strictSame(
      new Set(proxy.asked),
      new Set(Object.values(servers).map(({ port }) => `CONNECT logs.invalid:${port}`)),
    );
  });

  await t.test("and check --connect fails for plain text to these ports", async (t) => {
    // NATS turns TLS on when the server asks for it.
    const names = ["syslog relp", "syslog tcp", "mqtt", "nats", "network tcp"];
    const targets = Object.fromEntries(
      names.map((name) => [name, FIXTURES[name].target(`127.0.0.1:${servers[name].port}`)]),
    );
    targets.lines = { ...targets["syslog tcp"], framing: "newline" };
    const { said } = await checkConnect(t, targets);
    for (const name of Object.keys(targets)) t.match(said[name], /^FAILED .*(TLS|tls\.ca)/, name);
  });

  await t.test("and says why a stream's server hangs up", async (t) => {
    const targets = {};
    for (const name of ["syslog tcp", "network tcp"]) {
      const targetWith = (secure) => FIXTURES[name].target(`localhost:${servers[name].port}`, secure);
      targets[`${name} plain`] = targetWith(false);
      targets[`${name} nameless`] = { ...targetWith(true), tls: { ca: tls.ca } };
    }
    const gateway = await startSender(t, targets);
    await gateway.log(["turned away"]);
    for (const name of Object.keys(targets))
      t.match(await gateway.waitForTarget(name, "a failure", ({ last_error }) => last_error), {
        last_error: /TLS|client certificate/,
      });
  });

  await t.test("and check --connect tells what is wrong with the certificates", async (t) => {
    const outcomes = [
      [tls, 0, /^ok /],
      [{ ...tls, ca: undefined }, 1, /^FAILED .*no trusted authority.*tls\.ca/],
      [{ ...tls, server_name: "other" }, 1, /^FAILED .*for another name/],
      [{ ca: tls.ca }, 1, /^FAILED .*(client certificate|closed the connection)/],
      [{ ...tls, key: certificates.server.keyFile }, 1, /^FAILED .*belong together/],
    ];
    for (const [given, wantedCode, pattern] of outcomes) {
      const { code, said } = await checkConnect(t, targetsWith({ tls: given }));
      t.equal(code, wantedCode);
      for (const [name] of SECURABLE) t.match(said[name], pattern, `${name}: ${pattern}`);
    }
  });
});

t.test("check --connect tells a clock that is too wrong for TLS", needs("openssl", "libfaketime"), async (t) => {
  const { ca, server } = createCertificates(t);
  const { url } = await createUpstream(t, { tls: server });
  const env = {
    LD_PRELOAD: "/usr/$LIB/faketime/libfaketime.so.1",
    FAKETIME: "@1970-01-02 00:00:00",
    FAKETIME_DONT_FAKE_MONOTONIC: "1",
    TZ: "UTC",
  };
  const { said } = await checkConnect(t, { cloud: { type: "http", url, tls: { ca: ca.certFile } } }, { env });
  t.match(said.cloud, /^FAILED .*clock, which says 1970-01-02 00:00 UTC\. Set the clock/);
});

t.test("an unknown name is explained", async (t) => {
  const explained = explainFailure(
    Object.assign(new Error("getaddrinfo"), { code: "ENOTFOUND" }),
    { host: "lgos", port: 443 },
    0,
  );
  t.equal(explained.message, "lgos:443: the name is not known to DNS. Check its spelling (ENOTFOUND)");
});

t.test(
  "check --connect explains a refused login or a wrong place, sends no record and shows no secret",
  needs(...PACKAGES),
  async (t) => {
    const security = { sharedKey: "right", userDict: { gw: "right" } };
    const login = { user: "gw", pass: "right" };
    const servers = await Promise.all([
      createFluent(t, { security }),
      createMosquitto(t, { password: "right" }),
      createNats(t, { settings: "authorization { user: gw, password: right, timeout: 30 }", login }),
      createLoki(t),
    ]);
    await Promise.all(servers.map((server) => server.up()));
    const [fluent, mqtt, nats, loki] = servers.map(({ port }) => `127.0.0.1:${port}`);
    const web = await createUpstream(t, {
      answer: (_, { headers }) => (headers.authorization === "Bearer right" ? 200 : 401),
    });
    const targetsWith = (password) => ({
      http: { type: "http", url: web.url, auth: { bearer: password } },
      forward: { type: "forward", address: fluent, shared_key: "right", username: "gw", password },
      mqtt: { type: "mqtt", url: `mqtt://gw:${password}@${mqtt}` },
      mqtt3: { type: "mqtt", url: `mqtt://gw@${mqtt}`, version: "3.1.1", password },
      nats: { type: "nats", url: `nats://gw@${nats}`, password },
    });
    const right = await checkConnect(t, targetsWith("right"));
    t.match(right, {
      code: 0,
      said: { http: /^ok/, forward: /^ok/, mqtt: /^ok/, mqtt3: /^ok/, nats: /^ok .*stream LOGS/ },
    });
    const nobody = `127.0.0.1:${await freePort()}`;
    const wrong = await checkConnect(t, {
      ...targetsWith("s3cret"),
      keyless: { type: "forward", address: fluent },
      tenantless: { type: "loki", url: `http://${loki}` },
      streamless: { ...targetsWith("right").nats, subject: "elsewhere" },
      closed: { type: "syslog", address: nobody, protocol: "relp" },
      deaf: { type: "syslog", address: nobody, protocol: "udp" },
      plain: { type: "otlp", url: `https://${loki}` },
      other: { type: "syslog", address: nats, protocol: "relp" },
    });
    t.match(wrong, {
      code: 1,
      said: {
        http: /^FAILED HTTP 401: check the target's auth/,
        forward: /^FAILED .*Check shared_key, username and password/,
        mqtt: /^FAILED .*Check username and password/,
        mqtt3: /^FAILED .*Check username and password/,
        nats: /^FAILED .*Authorization Violation/,
        keyless: /^FAILED .*Set shared_key/,
        tenantless: /^FAILED .*auth and tenant/,
        streamless: /^FAILED no stream takes the subject elsewhere/,
        closed: /^FAILED .*refused/,
        deaf: /^FAILED .*refused/,
        plain: /^FAILED .*does not speak TLS/,
        other: /^FAILED .*does not speak RELP/,
      },
    });
    t.notMatch(JSON.stringify(wrong), "s3cret");
    t.strictSame([web.records, ...(await Promise.all(servers.map((server) => server.texts())))].flat(), []);
  },
);

t.test("a secret's file is read again when it changes", needs("mosquitto"), async (t) => {
  const file = join(temporaryFolder(t), "secret");
  const web = await createUpstream(t, {
    answer: (_, { headers }) => (headers.authorization === "Bearer new" ? 200 : 401),
  });
  const broker = await createMosquitto(t, { password: "new" });
  await broker.up();
  const gateway = await startSender(t, {
    http: { type: "http", url: web.url, auth: { bearer: { file } } },
    mqtt: { type: "mqtt", url: `mqtt://127.0.0.1:${broker.port}`, username: "gw", password: { file } },
  });
  const both = (what, check) => gateway.waitForStatus(what, ({ targets }) => Object.values(targets).every(check));
  await gateway.log(["hello"]);
  await both("the file to be missed", ({ last_error }) => last_error?.includes(`cannot read ${file}`));
  writeFileSync(file, "stale\n");
  await both("refusals", ({ last_error }) => /401|authorized/.test(last_error));
  writeFileSync(file, "new\n");
  await both("delivery", ({ delivered }) => delivered === 1);
  t.notMatch(gateway.agent.output, "stale");
});

t.test("plain HTTP goes by HTTP_PROXY, but for NO_PROXY and `proxy: none`; no redirect is followed", async (t) => {
  const proxy = await createProxy(t, "gw:pass");
  const [near, elsewhere] = [await createUpstream(t), await createUpstream(t)];
  const moved = await createUpstream(t, { answer: () => ({ status: 307, headers: { location: elsewhere.url } }) });
  const targets = {
    proxied: { type: "http", url: `http://logs.invalid:${near.port}/ingest` },
    exempt: { type: "http", url: near.url },
    direct: { type: "http", url: `http://localhost:${near.port}/ingest`, proxy: "none" },
    unknown: { type: "http", url: near.url, proxy: proxy.url.replace("pass", "wrong") },
    moved: { type: "http", url: moved.url, auth: { bearer: "s3cret" } },
  };
  const gateway = await startSender(t, targets, { env: { http_proxy: proxy.url, no_proxy: "127.0.0.0/8" } });
  await gateway.log(["hello"]);
  const status = await gateway.waitForStatus("all", ({ targets }) =>
    Object.values(targets).every((target) => target.delivered || target.last_error),
  );
  t.match(status.targets, {
    proxied: { delivered: 1 },
    exempt: { delivered: 1 },
    direct: { delivered: 1 },
    unknown: { queued: 1, last_error: /407.*proxy/ },
    moved: { queued: 1, last_error: /307: redirects are not followed/ },
  });
  t.strictSame(
    proxy.asked.filter((line) => !line.includes("127.0.0.1")),
    [`POST ${targets.proxied.url}`],
  );
  t.equal(elsewhere.connections, 0);
});

t.test("NO_PROXY takes names, domains, ports, addresses and subnets", async (t) => {
  const cases = [
    ["*", "a.example", true],
    ["example.com", "logs.example.com", true],
    ["example.com", "badexample.com", false],
    ["x, .Example.com", "example.com", true],
    ["*.example.com", "a.b.example.com", true],
    ["example.com:443", "example.com", true],
    ["example.com:80", "example.com", false],
    ["10.0.0.0/8", "10.1.2.3", true],
    ["10.0.0.0/8", "11.1.2.3", false],
    ["10.0.0.0/99", "10.1.2.3", false],
    ["2.3", "10.1.2.3", false],
    ["::1", "::1", true],
    ["[::1]:443", "::1", true],
    ["fd00::/8", "fd12::1", true],
  ];
  for (const [NO_PROXY, host, isDirect] of cases)
    t.equal(
      !findProxy(undefined, { host, port: 443 }, false, { HTTPS_PROXY: "proxy:3128", NO_PROXY }),
      isDirect,
      `${NO_PROXY} and ${host}`,
    );
  t.throws(
    () => findProxy(undefined, { host: "a", port: 1 }, false, { ALL_PROXY: "socks5://gw:s3cret@proxy" }),
    /^ALL_PROXY is not an HTTP proxy/,
  );
});
