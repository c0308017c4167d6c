/** A page of another site can make a browser on the gateway's network send requests. None may count. */
import t from "tap";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { startGateway } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { ADMIN, call, startApiGateway, TOKENS } from "../support/remote.js";

t.test("an http source takes nothing from a web page", async (t) => {
  const [port, guardedPort] = [await freePort(), await freePort()];
  const gateway = await startGateway(t, {
    sources: { open: { type: "http", listen: port }, guarded: { type: "http", listen: guardedPort, token: "t0ken" } },
  });
  const post = async (message, headers, to = port) => {
    const request = { method: "POST", headers: { "content-type": "text/plain", ...headers } };
    return (await call(`http://127.0.0.1:${to}/`, { ...request, body: JSON.stringify({ message }) })).status;
  };
  for (const origin of ["https://site.test", "null", "", `http://127.0.0.1:${guardedPort}`, "http://127.0.0.1"])
    t.equal(await post("foreign", { origin }), 403, `Origin: ${origin}`);
  const rebound = { host: `site.test:${port}`, origin: `http://site.test:${port}` };
  t.equal(await post("rebound", rebound), 403, "a site that points its own name here");
  const authorization = "Bearer t0ken";
  t.equal(await post("foreign", { origin: "https://site.test", authorization }, guardedPort), 403);
  t.equal(await post("rebound", rebound, guardedPort), 401);

  t.equal(await post("agent", { host: "hub.test" }), 200);
  t.equal(await post("own", { origin: `http://127.0.0.1:${port}` }), 200);
  t.equal(await post("proxied", { host: "hub.test", origin: "https://hub.test", authorization }, guardedPort), 200);
  t.strictSame(
    (await gateway.logs()).filter(({ source }) => source !== "logferry").map(({ message }) => message),
    ["agent", "own", "proxied"],
  );
});

t.test("an API with no auth answers no page but its own", async (t) => {
  const gateway = await startApiGateway(t, { api: {} });
  const seal = async (headers) => (await call(`${gateway.url}/v1/seal`, { method: "POST", headers })).status;
  const get = async (path, site, dest) =>
    (await call(gateway.url + path, { headers: { "sec-fetch-site": site, "sec-fetch-dest": dest } })).status;
  for (const origin of ["null", "", "http://127.0.0.1:1"]) t.equal(await seal({ origin }), 403, `Origin: ${origin}`);
  t.equal(await seal({ host: "site.test:7320", origin: "http://site.test:7320" }), 403);
  t.equal(await seal({ origin: gateway.url }), 200);
  t.equal(await get("/v1/logs", "cross-site", "image"), 403);
  t.equal(await get("/v1/logs", "same-site", "iframe"), 403);
  t.equal(await get("/v1/logs", "same-origin", "empty"), 200);
  t.equal(await get("/", "cross-site", "document"), 200, "a link to the viewer");
});

t.test("a page cannot use the browser's client certificate", needs("openssl"), async (t) => {
  const { ca, server, client } = createCertificates(t);
  const tls = { cert: server.certFile, key: server.keyFile, client_ca: ca.certFile, client_role: "admin" };
  const gateway = await startApiGateway(t, { api: { tls, tokens: TOKENS } });
  const seal = async (origin, token) =>
    (await gateway.post("/v1/seal", { ca: ca.cert, cert: client.cert, key: client.key, token, headers: { origin } }))
      .status;
  t.equal(await seal("https://site.test"), 403);
  t.equal(await seal(gateway.url), 200);
  t.equal(await seal("https://site.test", ADMIN), 200);
});
