/** Which authorities are trusted, wherever the binary is a TLS client. */
import { generateKeyPairSync } from "node:crypto";
import { copyFileSync, writeFileSync } from "node:fs";
import { createServer as createHttpsServer } from "node:https";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { SignJWT } from "jose";
import t from "tap";
import { createCertificates } from "../support/certificates.js";
import { checkConnect } from "../support/check-connect.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, startGateway } from "../support/gateway.js";
import { createUpstream, freePort } from "../support/network.js";
import { createMailServer } from "../support/smtp.js";
import { startSender } from "../support/upstreams/sender.js";
import { switchable } from "../support/upstreams/wire.js";
import { waitFor } from "../support/wait.js";

const UNSET = { SSL_CERT_FILE: "", SSL_CERT_DIR: "", NODE_EXTRA_CA_CERTS: "" };

async function listening(t, server) {
  const port = await freePort();
  await switchable(t, server, port).up();
  return port;
}

t.test("with a company's authority", needs("openssl"), async (t) => {
  const { ca, server } = createCertificates(t);
  const identity = { key: server.key, cert: server.cert };
  const web = await createUpstream(t, { tls: server });
  const env = { ...UNSET, SSL_CERT_FILE: ca.certFile };

  await t.test("each of the environment's places is trusted, unless tls.ca names another", async (t) => {
    const folder = temporaryFolder(t);
    writeFileSync(join(folder, "a.pem"), "-----BEGIN CERTIFICATE-----\ndamaged\n-----END CERTIFICATE-----\n");
    copyFileSync(ca.certFile, join(folder, "company.pem"));
    const mail = await createMailServer(t, identity);
    const targets = {
      web: { type: "http", url: web.url },
      mail: { type: "mail", url: mail.url, from: "a@example.com", to: "b@example.com" },
      pinned: { type: "http", url: web.url, tls: { ca: createCertificates(t).ca.certFile } },
    };
    for (const [place, verdict] of [
      [{}, /^FAILED/],
      [{ SSL_CERT_FILE: ca.certFile }, /^ok/],
      [{ SSL_CERT_DIR: `${folder}/absent:${folder}` }, /^ok/],
      [{ NODE_EXTRA_CA_CERTS: ca.certFile }, /^ok/],
    ]) {
      const { said } = await checkConnect(t, targets, { env: { ...UNSET, ...place } });
      t.match(said, { web: verdict, mail: verdict, pinned: /^FAILED/ }, Object.keys(place).join() || "none");
    }
  });

  await t.test("one that is installed later needs no restart", async (t) => {
    const folder = temporaryFolder(t);
    const gateway = await startSender(
      t,
      { up: { type: "http", url: web.url } },
      { env: { ...UNSET, SSL_CERT_DIR: folder } },
    );
    await gateway.log(["hello"]);
    await gateway.waitForTarget("up", "distrust", ({ last_error }) => /no trusted authority/.test(last_error));
    copyFileSync(ca.certFile, join(folder, "company.pem"));
    await waitFor("the record", () => web.records.length > 0);
    t.match(web.records, [{ message: "hello" }]);
  });

  await t.test("the command line, an issuer's keys and the API's broker trust it, and ALPN is offered", async (t) => {
    const { publicKey, privateKey } = generateKeyPairSync("ed25519");
    const keys = JSON.stringify({ keys: [publicKey.export({ format: "jwk" })] });
    const issuer = await listening(
      t,
      createHttpsServer(identity, (_, response) => response.end(keys)),
    );
    const offered = new Map();
    const broker = await listening(
      t,
      createTlsServer({ ...identity, ALPNProtocols: ["x-amzn-mqtt-ca"] }, (socket) =>
        socket
          .on("error", () => {})
          .once("data", (hello) => offered.set(hello.includes("logferry-gw-test-up"), socket.alpnProtocol)),
      ),
    );
    const mqtt = { url: `mqtts://localhost:${broker}`, tls: { alpn: "x-amzn-mqtt-ca" } };
    const port = await freePort();
    const jwt = { jwks_url: `https://localhost:${issuer}/keys`, issuer: "sso", audience: "gw" };
    const api = { listen: `127.0.0.1:${port}`, tls: { cert: server.certFile, key: server.keyFile }, jwt, mqtt };
    await startGateway(t, { sources: { apps: { type: "tcp", listen: await freePort() } }, api }, { env });
    const token = await new SignJWT({ role: "read", iss: "sso", aud: "gw" })
      .setProtectedHeader({ alg: "EdDSA" })
      .setExpirationTime("1h")
      .sign(privateKey);
    const status = await cli(t, ["status", "--url", `https://localhost:${port}`, "--token", token], { env });
    t.equal(status.code, 0, status.stderr);
    await checkConnect(t, { up: { type: "mqtt", ...mqtt, timeout: "1s" } }, { env });
    await waitFor("the API and the target", () => offered.size === 2);
    t.strictSame([...offered.values()], ["x-amzn-mqtt-ca", "x-amzn-mqtt-ca"]);
  });

  await t.test("the command line warns of --ca beside http://", async (t) => {
    const { stderr } = await cli(t, ["status", "--url", `127.0.0.1:${await freePort()}`, "--ca", ca.certFile]);
    t.match(stderr, /--ca and --cert have no effect.*Use https:/);
  });
});
