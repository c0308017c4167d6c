import t from "tap";
import { decode } from "./decoding.js";

const DATES = [
  "2026-03-04T10:20:30Z",
  "2026-03-04T10:20:30.123456789+01:00",
  "2026-03-04 10:20:30,123",
  "2026-03-04 10:20:30.123 -0800",
  "2026/03/04 10:20:30",
  "04.03.2026 10:20:30",
  "Mar  4 10:20:30.123456",
  "Mar 04 2026 10:20:30",
  "Wed Mar  4 10:20:30 2026",
  "Wed 2026-03-04 10:20:30 CET",
];

t.test("every spelling of a date is read as a terminal's stamp and in a syslog header", async (t) => {
  for (const date of DATES) {
    for (const device of ["auto", "esp-idf"])
      for (const stamp of [`${date} `, `[${date}] `]) {
        const [line, free] = await decode(`${stamp}E (5) a: b\n${stamp}valve state: open\n`, { device });
        t.strictSame(line, {
          level: "error",
          logger: "a",
          message: "b",
          properties: { uptime_ms: 5, host_time: date },
        });
        t.strictSame(free, { level: "info", message: "valve state: open", properties: { host_time: date } });
      }
    for (const device of ["auto", "syslog"])
      for (const [pri, pid] of [
        ["", "[7]"],
        ["<14>", ""],
        ["", ""],
      ])
        t.match(
          await decode(`${pri}${date} gw1 cron${pid}: ran\n`, { device }),
          [{ logger: /^cron$/, message: /^ran$/, properties: { hostname: "gw1", device_time: date } }],
          `${device} ${pri}${date}${pid}`,
        );
  }
});

t.test("what is taken off stays in the record", async (t) => {
  t.strictSame(await decode("[10:20:30] Mar  4 10:20:29 gw1 rtt[7]: 00> uart:~$ <wrn> pump: dry\n"), [
    {
      level: "warn",
      logger: "pump",
      message: "dry",
      properties: {
        host_time: "10:20:30",
        device_time: "Mar  4 10:20:29",
        hostname: "gw1",
        syslog_tag: "rtt",
        pid: 7,
        prompt: "uart:~$",
      },
    },
  ]);
});

t.test("a typed command keeps its prompt, and a line that is only a date or a prompt is kept", async (t) => {
  const lines = ["root@gw:~# ls", "pi@gw:~$ ls", "2026-03-04 10:20:30", "uart:~$ "];
  t.strictSame(
    await decode(lines.join("\n")),
    lines.map((message) => ({ level: "info", message })),
  );
});
