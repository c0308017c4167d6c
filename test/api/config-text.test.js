import { readFileSync, writeFileSync } from "node:fs";
import t from "tap";
import { needs } from "../support/debian.js";
import { cli } from "../support/gateway.js";
import { ADMIN, createApiGateway, startBroker, TOKENS } from "../support/remote.js";
import { waitFor } from "../support/wait.js";

const SECRET = "3f9a1c77e0b24d5a";

t.test("only admin sees the config's text, and nobody sees its secrets", needs("mosquitto"), async (t) => {
  const broker = await startBroker(t);
  const gateway = await createApiGateway(t, { api: { tokens: TOKENS, mqtt: broker.login("gw-17") }, host: "gw-17" });
  const good = readFileSync(gateway.file, "utf8");
  writeFileSync(gateway.file, `${good}gdc: { landmark: north token:${SECRET} }\n`);
  await gateway.start();
  writeFileSync(
    gateway.file,
    good.replace("tokens:\n", `landmark: 1\n  tokens:\n    - { token:${SECRET}, role: admin }\n`),
  );
  const reload = await gateway.post("/v1/reload");
  const forAdmin = await gateway.get("/v1/status", { token: ADMIN });
  const [local, check] = [await gateway.cli("status"), await gateway.cli("check")];
  await gateway.agent.waitForOutput(/reload failed[^]*space after the colon/);
  for (const text of [reload.text, forAdmin.text, local.output, check.output, gateway.agent.output]) {
    t.match(text, /logferry\.yaml:\d+:\d+: api\.tokens\.0\.token:…: unknown key\. Put a space after the colon/);
    t.notMatch(text, SECRET);
  }
  t.match(forAdmin.json().warnings, [/gdc\.landmark: runs on into a secret's key/]);

  const overMqtt = await waitFor("the gateway at the broker", async () => {
    const { code, stdout } = await cli(t, ["status", "--format", "json", ...broker.flags("gw-17")]);
    return code === 0 && stdout;
  });
  const overHttp = (await gateway.get("/v1/status")).text;
  for (const text of [overHttp, overMqtt])
    t.match(JSON.parse(text), { warnings: [/has a mistake/], reload_error: /reload failed.*role admin/ });
  const others = await Promise.all(["/metrics", "/v1/logs", "/v1/histogram", "/"].map((path) => gateway.get(path)));
  t.notMatch([overHttp, overMqtt, ...others.map(({ text }) => text)].join(), /landmark|logferry\.yaml|3f9a1c77/);
});
