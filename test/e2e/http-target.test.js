import t from "tap";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { asText, bulkyLines } from "../support/records.js";
import { waitFor } from "../support/wait.js";

async function forward(t, targets, text = "hello\n", options) {
  const port = await freePort();
  const withDefaults = Object.entries(targets).map(([name, target]) => [
    name,
    { type: "http", batch: { delay: "10ms" }, retry: { delay: "10ms" }, ...target },
  ]);
  const gateway = await startGateway(
    t,
    { sources: { lan: { type: "tcp", listen: port } }, targets: Object.fromEntries(withDefaults) },
    options,
  );
  await send(port, text);
  return gateway;
}

t.test("sends headers, bearer and basic auth, and shows no secret", async (t) => {
  const [a, b] = [await createUpstream(t), await createUpstream(t)];
  const targets = {
    a: { url: `${a.url}?key=s3cret`, headers: { "X-Fleet": "north" }, auth: { bearer: "${environment:TOKEN}" } },
    b: { url: b.url, auth: { username: "gw", password: "s3cret" } },
  };
  const gateway = await forward(t, targets, "W (12) wifi: weak\n", { env: { TOKEN: "s3cret" } });
  await waitFor("both", () => a.records.length && b.records.length);
  t.match(a.requests[0].headers, {
    authorization: "Bearer s3cret",
    "x-fleet": "north",
    "content-type": "application/x-ndjson",
    "content-encoding": "gzip",
  });
  t.equal(b.requests[0].headers.authorization, `Basic ${btoa("gw:s3cret")}`);
  const { time, journal, ...rest } = a.records[0];
  t.match([time, journal], [/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z$/, /^[0-9a-f]{16}$/]);
  t.strictSame(rest, {
    host: "gw-test",
    seq: 1,
    source: "lan",
    level: "warn",
    logger: "wifi",
    message: "weak",
    properties: { uptime_ms: 12 },
  });
  const status = await gateway.cli("status");
  t.equal(status.code, 0, "status needs none of the config's secrets");
  t.notMatch(status.output + gateway.agent.output, "s3cret");
});

t.test("keeps batches within size and max_bytes, on one connection", async (t) => {
  const [bySize, byBytes] = [await createUpstream(t), await createUpstream(t)];
  const targets = {
    bySize: { url: bySize.url, batch: { size: 50, delay: "1h" } },
    byBytes: { url: byBytes.url, batch: { max_bytes: "10KB", delay: "10ms" } },
  };
  await forward(t, targets, asText(bulkyLines(500)));
  await waitFor("all", () => bySize.records.length === 500 && byBytes.records.length === 500);
  t.strictSame(
    bySize.requests.map((request) => request.count),
    Array(10).fill(50),
  );
  t.ok(byBytes.requests.every((request) => request.bytes <= 10_000));
  t.equal(bySize.connections, 1);
});

t.test("tries again after a timeout, and waits as long as Retry-After asks", async (t) => {
  const answers = ["hang", { status: 429, headers: { "retry-after": "1" } }, 200];
  const upstream = await createUpstream(t, { answer: () => answers.shift() });
  const gateway = await forward(t, { cloud: { url: upstream.url, timeout: "1s" } });
  await waitFor("the record", () => upstream.records.length === 1);
  t.ok(upstream.requests[2].at - upstream.requests[1].at >= 990);
  t.match(gateway.agent.stderr, "no answer within 1000 ms");
});

t.test("verifies HTTPS, against a private authority where one is named", needs("openssl"), async (t) => {
  const { ca, server } = createCertificates(t);
  const upstream = await createUpstream(t, { tls: server });
  const gateway = await forward(t, {
    trusting: { url: upstream.url, tls: { ca: ca.certFile } },
    wary: { url: upstream.url },
  });
  const { targets } = await gateway.waitForStatus(
    "both",
    ({ targets }) => targets.trusting.delivered === 1 && targets.wary.state === "retrying",
  );
  t.match(targets.wary, { delivered: 0, queued: 1, last_error: /certificate/ });
});
