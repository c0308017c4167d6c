/** A page of another site can make a browser on the gateway's network send requests. None may count. */
import t from "tap";
import { startGateway } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { call } from "../support/remote.js";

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
