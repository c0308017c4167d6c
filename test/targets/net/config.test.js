import t from "tap";
import { temporaryFolder } from "../../support/folders.js";
import { freePort } from "../../support/network.js";
import { createSender } from "../../support/upstreams/sender.js";

t.test("check refuses settings that cannot work", async (t) => {
  const gateway = await createSender(t, {
    a: { type: "syslog", address: "relay:514", protocol: "udp", tls: true },
    b: { type: "network", address: "udp://viewer:1", proxy: "http://proxy" },
    c: { type: "mqtt", url: "mqtt://broker", topic: "logs/#" },
    d: { type: "network", address: "tcp://viewer" },
    e: { type: "http", url: "https://a", schedule: "hourly" },
    f: { type: "http", url: "https://a", schedule_window: "5m" },
    g: { type: "http", url: "https://a", max_rate: "10KB", tls: { cert: "a.pem" } },
    h: { type: "console", upload_budget: "5MB/day" },
  });
  const { code, stderr } = await gateway.cli("check");
  t.equal(code, 2);
  const problems = [
    /a\.tls.*UDP/,
    /b\.proxy.*UDP/,
    /c\.topic.*wildcard/,
    /d\.address.*no port/,
    /e\.schedule.*cron/,
    /f\.schedule_window.*schedule/,
    /g\.max_rate.*10KB\/s/,
    /g\.tls.*cert and key/,
    /h\.upload_budget.*network/,
  ];
  for (const problem of problems) t.match(stderr, problem);
});

t.test("a tls key that has no effect fails check, while run warns of it", async (t) => {
  const nobody = `127.0.0.1:${await freePort()}`;
  const mail = { type: "mail", from: "a@example.com", to: "b@example.com" };
  const gateway = await createSender(
    t,
    {
      a: { type: "http", url: `http://${nobody}`, tls: { ca: "ca.pem" } },
      b: { type: "otlp", url: `http://${nobody}`, tls: true },
      c: { type: "loki", url: `https://${nobody}`, tls: false },
      d: { ...mail, url: `smtp://${nobody}`, starttls: "never", tls: true },
      e: { type: "syslog", address: nobody, protocol: "tls", tls: { ca: "ca.pem", verify: false } },
      f: { type: "database", url: `postgres://u@localhost/db?host=${temporaryFolder(t)}`, tls: true },
      fine: { type: "mqtt", url: `mqtt://${nobody}`, tls: false },
    },
    { api: { mqtt: { url: `mqtts://${nobody}`, tls: { passphrase: "x" } } } },
  );
  const { code, stderr } = await gateway.cli("check");
  t.equal(code, 2);
  await gateway.start();
  const { warnings } = await gateway.status();
  const problems = [
    /a\.tls.*in the clear\. Use https/,
    /b\.tls.*in the clear/,
    /c\.tls.*https:.*turns TLS on/,
    /d\.tls.*starttls: never/,
    /e\.tls\.ca.*verify: false/,
    /f\.tls.*Unix socket/,
    /api\.mqtt\.tls\.passphrase.*without a key/,
  ];
  for (const said of [stderr, gateway.agent.output, warnings.join("\n")])
    for (const problem of problems) t.match(said, problem);
  t.equal(warnings.length, problems.length);
});
