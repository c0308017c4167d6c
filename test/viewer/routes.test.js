import { once } from "node:events";
import { get } from "node:http";
import { gunzipSync } from "node:zlib";
import { SignJWT } from "jose";
import t from "tap";
import { at, MINUTE, START, startGatewayWithHistory } from "./history.js";

const TOKEN = "viewer-test-token-0123456789";
const SECRET = "viewer-test-secret-0123456789-0123456789";
const gateway = await startGatewayWithHistory(t, {
  api: { tokens: [{ token: TOKEN, role: "read" }], jwt: { secret: SECRET, issuer: "fleet", audience: "gateways" } },
});

async function getRaw(path, headers) {
  const [response] = await once(get(gateway.url + path, { headers, agent: false }), "response");
  return { status: response.statusCode, headers: response.headers, body: Buffer.concat(await response.toArray()) };
}

function ask(parameters, token = TOKEN) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  return fetch(`${gateway.url}v1/histogram?${new URLSearchParams(parameters)}`, { headers });
}

const histogram = async (parameters) => (await ask(parameters)).json();
const HOUR = { since: at(0), until: at(59.9), buckets: 6 };

t.test("the page's files need no token, carry a strict policy, and are under 100 KB together", async (t) => {
  let bytes = 0;
  for (const path of ["", "viewer.js", "viewer.css", "favicon.svg"]) {
    const { status, headers, body } = await getRaw(path, { "accept-encoding": "gzip" });
    t.equal(status, 200, `/${path}`);
    t.match(headers["content-security-policy"], /^default-src 'none';.*frame-ancestors 'none'/);
    t.notMatch(headers["content-security-policy"], /unsafe|\*|https?:|data:/);
    t.ok(gunzipSync(body).equals((await getRaw(path)).body), "plain for a client without gzip");
    t.equal((await getRaw(path, { "if-none-match": headers.etag })).status, 304);
    bytes += body.length;
  }
  t.ok(bytes < 100_000, `${bytes} bytes`);
});

t.test("the histogram wants a token that may read", async (t) => {
  const jwt = (role, expiry) =>
    new SignJWT({ role })
      .setProtectedHeader({ alg: "HS256" })
      .setIssuer("fleet")
      .setAudience("gateways")
      .setExpirationTime(expiry)
      .sign(Buffer.from(SECRET));
  t.equal((await ask({}, "")).status, 401, "none");
  t.equal((await ask({}, "wrong")).status, 401, "wrong");
  t.equal((await ask({}, await jwt("read", "1h ago"))).status, 401, "expired");
  t.equal((await ask({}, await jwt("guest", "1h"))).status, 403, "wrong role");
  t.equal((await ask({}, await jwt("read", "1h"))).status, 200);
});

t.test("the histogram counts levels, boots, crashes and gaps", async (t) => {
  const answer = await histogram(HOUR);
  const usual = { info: 9, error: 1 };
  const counts = [
    usual,
    usual,
    { info: 10, error: 1, fatal: 1, boot: 1, crash: 1 },
    usual,
    { ...usual, warn: 1, gap: 1 },
    usual,
  ];
  t.hasStrict(answer, { start_ms: START, end_ms: START + 60 * MINUTE, width_ms: 10 * MINUTE, matched: 63 });
  t.strictSame(
    answer.buckets,
    counts.map((bucket, index) => ({ start_ms: START + index * 10 * MINUTE, ...bucket })),
  );
});

t.test("a filter narrows the bars, and of the marks only the source does, and never the gaps", async (t) => {
  const counts = async (filters) =>
    (await histogram({ ...HOUR, ...filters })).buckets.map(({ start_ms, ...rest }) => [
      (start_ms - START) / MINUTE,
      rest,
    ]);
  t.strictSame(await counts({ grep: "^minute 1[01]$" }), [
    [10, { info: 1, error: 1 }],
    [20, { boot: 1, crash: 1 }],
    [40, { gap: 1 }],
  ]);
  t.strictSame(await counts({ source: "radio" }), [[40, { gap: 1 }]]);
});

t.test("after=last_seq counts only what is new, and a wrong clock does not stretch the axis", async (t) => {
  const { last_seq } = await histogram({});
  await gateway.post(
    [at(70), "1970-01-01T00:00:05Z", "2099-01-01T00:00:00Z"].map((time) => ({ time, message: "late" })),
  );
  const answer = await histogram({ after: last_seq });
  t.hasStrict(answer, { matched: 3, misdated: 2, last_seq: last_seq + 3 });
  t.strictSame(answer.buckets, [{ start_ms: START + 70 * MINUTE, info: 1 }]);
  t.hasStrict(await histogram({ until: "1970-01-02T00:00Z" }), { matched: 1, misdated: 0 }, "unless it is asked for");
});

t.test("a wrong parameter gets a 400 that names it", async (t) => {
  const wrong = [
    ["buckets", "1"],
    ["buckets", "1001"],
    ["buckets", "many"],
    ["level", "loud"],
    ["follow", "true"],
    ["bucket", "5"],
  ];
  for (const [name, value] of wrong) {
    const response = await ask({ [name]: value });
    t.strictSame([response.status, (await response.json()).parameter], [400, name], `${name}=${value}`);
  }
});
