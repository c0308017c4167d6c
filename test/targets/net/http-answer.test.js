/** Whose answer counts, for the targets that speak HTTP, when sending and in `check --connect`. */
import t from "tap";
import { createCertificates } from "../../support/certificates.js";
import { needs } from "../../support/debian.js";
import { numberedLines } from "../../support/records.js";
import { openTarget } from "../../support/targets.js";
import { createNginx } from "../../support/upstreams/nginx.js";
import { clientTls, createSender, startSender } from "../../support/upstreams/sender.js";
import { createCollector, createWebServer } from "../../support/upstreams/web.js";
import { waitFor } from "../../support/wait.js";

const labelled = (type) => ({ "content-type": type });
const [HTML, JSON_TYPE] = [labelled("text/html"), labelled("application/json")];
const TARGETS = {
  ndjson: { type: "http" },
  trusting: { type: "http", accept_html: true },
  blocks: { type: "http", format: "blocks" },
  protobuf: { type: "otlp" },
  json: { type: "otlp", encoding: "json" },
  loki: { type: "loki" },
};

async function serve(t, handle) {
  const server = await createWebServer(t, undefined, handle);
  await server.up();
  return Object.assign(server, { url: `http://127.0.0.1:${server.port}` });
}

t.jobs = 3;

t.test("each target takes only its own upstream's answer", async (t) => {
  const answers = [
    [[200, "<!DOCTYPE html><title>Hotel</title>", HTML], "trusting"],
    [[200, '\ufeff\n<?xml version="1.0"?><!-- WISPr -->\n<HTML>Log in</HTML>'], "trusting"],
    [[200, '<meta http-equiv="refresh" content="0;url=/login">', HTML], "trusting"],
    [[200, "ok", HTML], "ndjson trusting"],
    [[200, "", HTML], "ndjson trusting"],
    [[200, '{"captive":true,"page":"<html>"}', JSON_TYPE], "ndjson trusting"],
    [[200, '{"stored":0}\n', JSON_TYPE], "ndjson trusting blocks"],
    [[202, "{}", JSON_TYPE], "ndjson trusting protobuf json"],
    [[201], "ndjson trusting protobuf json"],
    [[204], "ndjson trusting protobuf json loki"],
    [[302, "", { location: "/login" }], ""],
    [[200, "ok", { "content-length": 100, connection: "close" }], ""],
  ];
  let answer;
  const { url } = await serve(t, () => answer);
  const targets = {};
  for (const [name, options] of Object.entries(TARGETS)) targets[name] = await openTarget(t, { ...options, url });
  for (const [given, wanted] of answers) {
    answer = given;
    const takers = [];
    for (const [name, target] of Object.entries(targets))
      await target.send("one").then(
        () => takers.push(name),
        ({ failure = "retry" }) => failure === "retry" || takers.push(`${name} (${failure})`),
      );
    t.equal(takers.join(" "), wanted, JSON.stringify(given));
  }
});

t.test("otlp takes a lax receiver's 2xx over https://, or when told to", needs("openssl"), async (t) => {
  const certificates = createCertificates(t);
  let answer;
  const [{ url }, secure] = [await serve(t, () => answer), await createWebServer(t, certificates, () => answer)];
  await secure.up();
  const strict = await openTarget(t, { type: "otlp", url });
  const lax = [
    await openTarget(t, { type: "otlp", url: `https://localhost:${secure.port}`, tls: clientTls(certificates) }),
    await openTarget(t, { type: "otlp", url, accept_any_2xx: true }),
  ];
  for (answer of [
    [200, "ok", HTML],
    [202, "Accepted"],
    [200, '{"success":true}', JSON_TYPE],
  ]) {
    await t.rejects(strict.send("one"), /accept_any_2xx: true/);
    for (const target of lax) await t.resolves(target.send("one"));
  }
  answer = [200, "<html>Log in</html>", HTML];
  for (const target of [strict, ...lax]) await t.rejects(target.send("one"), /a web page.*url$/);
});

t.test("a kept connection that answers only 503 is left for a new one", async (t) => {
  let oldSocket;
  const { url, requests } = await serve(t, (_, { socket }) => [(oldSocket ??= socket) === socket ? 503 : 200]);
  const gateway = await startSender(t, { up: { type: "http", url } });
  await gateway.log(["one"]);
  await gateway.waitForTarget("up", "delivery", ({ delivered }) => delivered === 1);
  t.strictSame(
    requests.map(({ status }) => status),
    [503, 503, 503, 200],
  );
});

t.test("a header gives NDJSON the label that Fluent Bit's http input wants", async (t) => {
  const server = await serve(t, (_, { headers }) => [headers["content-type"] === "application/json" ? 201 : 400]);
  await t.rejects((await openTarget(t, { type: "http", url: server.url })).send("one"), /400/);
  const headers = { "Content-Type": "application/json" };
  await t.resolves((await openTarget(t, { type: "http", url: server.url, headers })).send("one"));
});

t.test("otlp behind nginx gives up nothing when one of two collectors answers 500", needs("nginx-light"), async (t) => {
  const [sound, broken] = [await createCollector(t), await createCollector(t, { answer: () => 500 })];
  const nginx = await createNginx(t, [broken.port, sound.port]);
  await Promise.all([sound.up(), broken.up(), nginx.up()]);
  const gateway = await startSender(t, {
    up: { type: "otlp", url: `http://127.0.0.1:${nginx.port}`, batch: { size: 1 } },
  });
  await gateway.log(numberedLines(30));
  await gateway.waitForDrain("up");
  t.strictSame(sound.texts(), numberedLines(30));
  t.ok(broken.requests.length >= 29);
});

t.test("a gap that a partial success rejects goes again at the present time", async (t) => {
  const rejects = (log) => BigInt(log.timeUnixNano) < 10n ** 18n;
  const answer = (logs) => ({ rejects, partialSuccess: { rejectedLogRecords: `${logs.filter(rejects).length}` } });
  const collector = await createCollector(t, { answer });
  const url = `http://127.0.0.1:${collector.port}`;
  const gateway = await startSender(t, { up: { type: "otlp", url, queue: { limit: 3 } } });
  await gateway.log([...numberedLines(9).map((message) => ({ message, time: "1971-01-01T00:00:00Z" })), "new"]);
  await collector.up();
  const gaps = () => collector.texts().filter((text) => text.includes("lost"));
  await waitFor("the gaps", () => gaps().length >= 2);
  await gateway.waitForDrain("up");
  t.strictSame(gaps(), [
    "7 records lost: the target's queue.limit was reached",
    "2 records lost: the upstream refused it",
  ]);
});

t.test("check --connect fails wherever nothing could be delivered", needs("nginx-light", "openssl"), async (t) => {
  const certificates = createCertificates(t);
  const behind = await serve(t, (body, { url }) => {
    if (url === "/portal") return [200, "<html>Log in</html>", HTML];
    if (url === "/picky") return [body.includes("probe") ? 204 : 400];
    return [Number(url.slice(1))];
  });
  const nginx = await createNginx(t, [behind.port], { certificates });
  await nginx.up();
  const tls = clientTls(certificates);
  const cases = {
    sound: [{ url: `https://localhost:${nginx.port}/204`, tls }, /^ok /],
    picky: [{ url: `${behind.url}/picky` }, /^ok .*took one debug record/],
    certificate: [{ url: `https://localhost:${nginx.port}/204`, tls: { ca: tls.ca } }, /^FAILED .*tls\.cert/],
    plain: [{ url: `http://localhost:${nginx.port}/204` }, /^FAILED .*https:\/\//],
    portal: [{ url: `${behind.url}/portal` }, /^FAILED .*captive portal/],
  };
  for (const status of [302, 400, 401, 403, 404, 415, 422, 500])
    cases[`status${status}`] = [{ url: `${behind.url}/${status}` }, new RegExp(`^FAILED .*${status}`)];
  const named = ["ndjson", "json", "loki"].flatMap((type) =>
    Object.entries(cases).map(([name, [options, wanted]]) => [
      `${type}_${name}`,
      { ...TARGETS[type], ...options },
      wanted,
    ]),
  );
  const gateway = await createSender(t, Object.fromEntries(named));
  const { code, stdout } = await gateway.cli("check", "--connect");
  t.equal(code, 1);
  for (const [name, , wanted] of named)
    t.match(new RegExp(`^(ok|FAILED) +${name} .*`, "m").exec(stdout)?.[0], wanted, name);
});
