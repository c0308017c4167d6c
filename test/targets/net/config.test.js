import t from "tap";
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
