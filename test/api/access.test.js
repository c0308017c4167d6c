import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import t from "tap";
import { parse } from "yaml";
import { createApp } from "../../dist/api/app.js";
import { createAuthenticator } from "../../dist/api/auth.js";
import { apiOptions } from "../../dist/api/options.js";
import { systemClock } from "../../dist/platform/clock.js";
import { root } from "../../packaging/paths.js";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { range } from "../support/records.js";
import { ADMIN, call, createApiGateway, open, READ, startApiGateway, TOKENS } from "../support/remote.js";

const SECRET = "a shared secret of thirty-two bytes";
const CLAIMS = { issuer: "https://login.test", audience: "logferry" };
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const payloadOf = (claims) => ({ iss: CLAIMS.issuer, aud: CLAIMS.audience, exp: inSeconds(600), ...claims });
const sign = (claims, key = Buffer.from(SECRET), header = { alg: "HS256" }) =>
  new SignJWT(payloadOf(claims)).setProtectedHeader(header).sign(key);

const { paths } = parse(readFileSync(join(root, "docs/openapi.yaml"), "utf8"));
const OPERATIONS = Object.entries(paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ method: method.toUpperCase(), path, ...operation })),
);

/** The role that a token gets, or the status that it is refused with. */
async function judgeWith(api, clock = systemClock) {
  const authenticate = await createAuthenticator(apiOptions.parse(api), clock);
  return async (token, address = "a") =>
    authenticate(`Bearer ${await token}`, address).then(
      ({ role }) => role,
      ({ status }) => status,
    );
}

t.test("the OpenAPI file has every route, and only /healthz and the viewer's files are open", async (t) => {
  const app = createApp({ world: {}, config: { store: {} } }, apiOptions.parse({}), new AbortController().signal);
  const served = app.routes.filter(({ method }) => method !== "ALL").map(({ method, path }) => `${method} ${path}`);
  const described = OPERATIONS.map(({ method, path }) => `${method} ${path.replace(/\{(\w+)\}/, ":$1")}`);
  t.strictSame([...new Set(served)].sort(), described.sort());
  t.strictSame(
    OPERATIONS.filter((operation) => !operation["x-role"]).map(({ path }) => path),
    ["/healthz", "/", "/viewer.js", "/viewer.css", "/favicon.svg"],
  );
});

t.test("every route turns away no token, a wrong one, an expired one and the wrong role", async (t) => {
  const gateway = await startApiGateway(t, { api: { tokens: TOKENS, jwt: { secret: SECRET, ...CLAIMS } } });
  const tokens = {
    none: undefined,
    wrong: "wrong-token",
    expired: await sign({ role: "admin", exp: inSeconds(-5) }),
    guest: await sign({ role: "guest" }),
    read: READ,
    readJwt: await sign({ role: "read" }),
    admin: ADMIN,
    adminJwt: await sign({ role: "admin" }),
  };
  let said = "";
  for (const { method, path, responses, "x-role": role } of OPERATIONS) {
    const verdicts = {};
    for (const [name, token] of Object.entries(tokens)) {
      const { status, text } = await call(gateway.url + path.replace(/\{\w+\}/, "board"), { method, token });
      verdicts[name] = !responses[status] ? `undescribed ${status}` : [401, 403].includes(status) ? status : "in";
      said += text;
    }
    const reader = role === "admin" ? 403 : "in";
    const refused = { none: 401, wrong: 401, expired: 401, guest: 403, read: reader, readJwt: reader };
    const open = Object.fromEntries(Object.keys(tokens).map((name) => [name, "in"]));
    t.strictSame(verdicts, { ...open, ...(role && refused) }, `${method} ${path}`);
  }
  t.equal((await call(`${gateway.url}/v1/status?token=${READ}`)).status, 401, "a token in the URL counts for nothing");
  t.equal((await call(`${gateway.url}/elsewhere`)).status, 401);
  said += gateway.agent.output + (await gateway.cli("check")).output + (await gateway.cli("logs")).output;
  t.strictSame(
    [SECRET, ...Object.values(tokens)].filter((secret) => secret && said.includes(secret)),
    [],
  );

  const follower = await open(`${gateway.url}/v1/logs?follow`, {
    token: await sign({ role: "read", exp: inSeconds(3) }),
  });
  t.equal(follower.statusCode, 200);
  await t.rejects(follower.toArray(), /aborted/, "a follow ends with its token");
});

t.test("a JWT needs a signature, an expiry, the issuer, the audience and a role", async (t) => {
  const judge = await judgeWith({ jwt: { secret: SECRET, ...CLAIMS } });
  t.equal(await judge(sign({ role: "admin" })), "admin");
  t.equal(await judge(sign({ role: ["other", "read"] })), "read");
  t.equal(await judge(new UnsecuredJWT(payloadOf({ role: "admin" })).encode()), 401, "alg: none");
  t.equal(await judge(sign({ role: "admin" }, Buffer.from("another secret"))), 401);
  for (const claims of [{ exp: undefined }, { iss: "other" }, { aud: "other" }, { nbf: inSeconds(120) }])
    t.equal(await judge(sign({ role: "admin", ...claims })), 401, Object.keys(claims)[0]);
  t.equal(await judge(sign({})), 403);
  const nested = await judgeWith({ jwt: { secret: SECRET, role_claim: "realm.roles" } });
  t.equal(await nested(sign({ realm: { roles: "openid admin" } })), "admin");
  const in1970 = await judgeWith({ tokens: TOKENS, jwt: { secret: SECRET } }, { ...systemClock, now: () => 5000 });
  t.equal(await in1970(sign({ role: "read", exp: 1000 })), 503, "an unset clock revives no old token");
  t.equal(await in1970(READ), "read");
});

t.test("a JWT may start a minute ahead, beyond which the clock is named, and it ends on time", async (t) => {
  const now = inSeconds(0);
  const clock = { ...systemClock, now: () => now * 1000 };
  const authenticate = await createAuthenticator(apiOptions.parse({ jwt: { secret: SECRET } }), clock);
  const judge = async (claims) => authenticate(`Bearer ${await sign({ role: "read", ...claims })}`, "a");
  for (const ahead of [3, 60]) t.match(await judge({ nbf: now + ahead, iat: now + ahead }), { role: "read" });
  await t.rejects(judge({ nbf: now + 61 }), {
    status: 401,
    message: /another 61 s by the gateway's clock, which says 2/,
  });
  await t.rejects(judge({ nbf: "soon" }), /"nbf" claim is missing or wrong/);
  t.match(await judge({ exp: now + 1 }), { role: "read" });
  for (const ago of [0, 1, 59, 61]) await t.rejects(judge({ exp: now - ago }), { status: 401, message: /has expired/ });
});

t.test("a public key and a key set verify tokens, and are never taken for a shared secret", async (t) => {
  const [own, other] = [await generateKeyPair("ES256"), await generateKeyPair("ES256")];
  const pem = await exportSPKI(own.publicKey);
  const file = join(temporaryFolder(t), "issuer.pem");
  writeFileSync(file, pem);
  const keys = JSON.stringify({ keys: [await exportJWK(own.publicKey)] });
  const port = await freePort();
  const issuer = createServer((_, response) => response.setHeader("connection", "close").end(keys));
  const published = await judgeWith({ jwt: { jwks_url: `http://127.0.0.1:${port}/keys`, ...CLAIMS } });
  const signed = ({ privateKey }) => sign({ role: "read" }, privateKey, { alg: "ES256" });
  t.equal(await published(signed(own)), 503, "while the issuer is down");
  await once(issuer.listen(port, "127.0.0.1"), "listening");
  t.teardown(() => issuer.close());
  for (const judge of [published, await judgeWith({ jwt: { public_key: file } })]) {
    t.equal(await judge(signed(own)), "read");
    t.equal(await judge(signed(other)), 401);
    t.equal(await judge(sign({ role: "read" }, Buffer.from(pem))), 401);
  }
});

t.test("a token in a file is revoked by changing the file", async (t) => {
  const file = join(temporaryFolder(t), "token");
  writeFileSync(file, "first\n");
  const judge = await judgeWith({ tokens: [{ token: { file } }] });
  t.equal(await judge("first"), "read");
  writeFileSync(file, "second\n");
  t.strictSame([await judge("first"), await judge("second")], [401, "read"]);
});

t.test("an address gets 20 wrong tokens, then one in 3 s, and one stale token locks nobody out", async (t) => {
  let now = 0;
  const judge = await judgeWith({ tokens: TOKENS }, { ...systemClock, monotonic: () => now });
  for (let tries = 0; tries < 50; tries++) await judge("stale");
  t.equal(await judge(READ), "read");
  const verdicts = [];
  for (const number of range(21)) verdicts.push(await judge(`wrong-${number}`));
  t.strictSame(verdicts, [...Array(19).fill(401), 429, 429]);
  t.equal(await judge(READ), 429);
  t.equal(await judge(READ, "b"), "read");
  now += 3000;
  t.equal(await judge(READ), "read");
});

t.test("without auth it stays on loopback, and answers no foreign Host or Origin", async (t) => {
  const gateway = await startApiGateway(t, { api: { cors: ["https://fleet.test"] } });
  const statusWith = async (headers, path = "/v1/status", method = "GET") =>
    (await call(gateway.url + path, { headers, method })).status;
  t.equal(await statusWith({}), 200);
  t.equal(await statusWith({ host: "localhost:9000" }), 200, "as through an SSH tunnel");
  for (const host of ["site.test", "127.0.0.1.site.test"]) t.equal(await statusWith({ host }), 403, host);
  t.equal(await statusWith({ origin: "https://site.test" }, "/v1/seal", "POST"), 403);
  t.equal(await statusWith({ origin: "https://fleet.test" }, "/v1/seal", "POST"), 200);
  t.equal(await statusWith({ padding: "x".repeat(17_000) }), 431);
  gateway.configure({ ...gateway.config, api: { listen: "0.0.0.0:7320" } });
  t.match(await gateway.cli("check"), { code: 2, stderr: /api\.listen: is beyond loopback with no auth/ });
});

t.test("only listed origins get CORS headers, on streams and refusals too", async (t) => {
  const gateway = await startApiGateway(t, { api: { tokens: TOKENS, cors: ["https://fleet.test"] } });
  for (const [origin, wanted] of [["https://fleet.test", "https://fleet.test"], ["https://site.test"]]) {
    for (const options of [{}, { token: undefined }, { token: undefined, method: "OPTIONS" }]) {
      const { headers } = await gateway.get("/v1/logs", { headers: { origin }, ...options });
      t.equal(headers["access-control-allow-origin"], wanted);
    }
  }
});

t.test("TLS serves those with a client certificate, and says what the others lack", needs("openssl"), async (t) => {
  const { ca, server, client } = createCertificates(t);
  const tls = { cert: server.certFile, key: server.keyFile, client_ca: ca.certFile };
  const gateway = await startApiGateway(t, { api: { tls } });
  const status = (...flags) => cli(t, ["status", "--url", gateway.url, ...flags]);
  t.match(await status(), { code: 1, stderr: /--ca/ });
  t.match(await status("--ca", ca.certFile), { code: 1, stderr: /--cert/ });
  t.match(await status("--ca", ca.certFile, "--cert", client.certFile, "--key", client.keyFile), { code: 0 });
  t.equal((await gateway.post("/v1/seal", { ca: ca.cert, cert: client.cert, key: client.key })).status, 403);
  const renewed = createCertificates(t);
  writeFileSync(server.certFile, renewed.server.cert);
  writeFileSync(server.keyFile, renewed.server.key);
  const afterRenewal = await gateway.get("/healthz", { ca: renewed.ca.cert, cert: client.cert, key: client.key });
  t.equal(afterRenewal.status, 200, "a renewed certificate needs no restart");
  const mismatched = await createApiGateway(t, { api: { tls: { ...tls, key: client.keyFile } } });
  t.match(await mismatched.cli("run"), { code: 2, stderr: /api\.tls: cannot be used/ });
});
