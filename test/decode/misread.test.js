/** Small inputs that were once misread, each standing for a kind. expected.tsv has their counts; the rest is here. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { root } from "../../packaging/paths.js";
import { decode, inPieces } from "./decoding.js";

const read = (name) => readFileSync(join(root, "test/fixtures/misread", name));
const crash = (properties, message = /./) => ({ level: "fatal", event: "crash", message, properties });
const boot = (properties) => ({ event: "boot", ...(properties && { properties }) });
const levels = (words, rest) => words.split(" ").map((level) => ({ level, ...rest }));
const stamped = (message) => ({ message, properties: { host_time: /^08:01:02\.\d{3}$/ } });
const ANY = {};

/** Every record of each input. */
const RECORDS = {
  "esp8266-exception": [
    ANY,
    crash(
      { reason: /^Exception 29$/, addresses: ["0x40211a2c", "0x40201b77", "0x40100c11"] },
      /^Exception \(29\):.*<<<stack<<<$/s,
    ),
    boot(),
  ],
  "esp32-panic-clock-splits-dump": [crash({ uptime_ms: 71200 }, /Rebooting\.\.\.$/), boot(), ANY],
  "esp32-heap-corrupt-abort": [
    ANY,
    crash({ reason: "CORRUPT HEAP", uptime_ms: 5100 }, /^CORRUPT HEAP.*\nassertion.*Rebooting/s),
  ],
  "dated-prefix": [
    { level: "warn", logger: "pump", properties: { uptime_ms: 8100, host_time: "2026-03-04 10:20:30" } },
    { level: "error", logger: "pump", properties: { uptime_ms: 9100, host_time: "2026-03-04 10:20:31" } },
    crash({ host_time: "2026-03-04 10:20:31" }, /^abort.*\nBacktrace.*\nRebooting/),
  ],
  "stamp-kept-on-free-text": [/^ets/, /^rst/, /^dry$/, /^valve ready$/].map(stamped),
  "nrf5-rtt-one-digit": [{ level: "info", logger: "app" }, crash({ addresses: ["0x0002b3c1"] })],
  "zephyr-mcuboot-two-banners": [boot(), ANY, ANY, ANY, ANY, ANY],
  "zephyr-shell-prompt": [
    ANY,
    ANY,
    { level: "error", message: /^valve stuck$/ },
    { level: "warn", logger: "pump", properties: { uptime_ms: 5000 } },
  ],
  "zephyr-riscv-printk": [crash({ addresses: ["0x10002a40", "0x10001f02"] }, /^ mcause:.*mstatus/s)],
  "zephyr-riscv-reason": [ANY, crash({ reason: /^Load access fault$/ })],
  "mbed-ms-prefix": levels("info debug error", { logger: "MODM" }).map((record, index) => ({
    ...record,
    properties: { uptime_ms: 4100 + index * 100 },
  })),
  "px4-hardfault": [crash({ addresses: ["0x08012a40", "0x08011f03"] }, /^arm_hardfault: Hard Fault:.*CFAULTS/s)],
  "linux-oops-then-panic": [crash({ reason: /^Unable to handle kernel NULL pointer dereference$/ })],
  "linux-panic-mid-line": [ANY, ANY, { message: "/init: line 12:" }, crash({ reason: "Attempted to kill init!" })],
  "linux-nonfatal-bug": levels("info info error info info error error"),
  "linux-panic-swallows-firmware": [crash({}, /Kernel Offset: disabled$/), boot(), ANY, ANY, ANY],
  "linux-oops-syslog-file": [crash({ uptime_ms: 900100, hostname: "gw1" })],
  "systemd-failed-level": levels("info warn warn error"),
  "u-boot-riscv-addresses": [crash({ addresses: ["0x0000000080212a40", "0x0000000080211f00"] })],
  "syslog-mikrotik": [{ message: /^user ops logged in/, properties: { hostname: "rtr1" } }],
  "syslog-cisco": [
    { level: "error", logger: "LINK", properties: { hostname: "sw1", device_time: "Mar  4 10:20:30.123" } },
    { level: "info", logger: "ETHPORT", properties: { hostname: "sw2", device_time: "2026 Mar  4 10:20:31" } },
  ],
  "syslog-unifi": [{ logger: /^hostapd$/, properties: { pid: 512 } }],
  "syslog-tag-with-space": [
    { logger: "syslogd", properties: { hostname: undefined } },
    { logger: "syslogd", properties: { hostname: "gw1", device_time: "Mar  4 10:20:31" } },
  ],
  "tfm-bl2": [boot(), { level: "warn" }, ANY, boot(), { level: "error" }],
  "rust-esp-panic": [crash({ reason: "pressure out of range", addresses: ["0x42001a10", "0x42002b20"] })],
  "rt-thread-hardfault": [
    boot({ firmware_version: "5.0.1" }),
    ANY,
    ANY,
    crash({ firmware_version: "5.0.1", addresses: ["0x08003a10", "0x08002b21"] }),
  ],
  "stm32-cmbacktrace": [crash({ firmware_version: "1.4.0", addresses: ["0x08003a10", "0x08002b21"] })],
  "micropython-traceback": [crash({ reason: "OSError" }, /^Traceback/)],
  "pico-assert": [crash({ reason: "len > 0" })],
  tasmota: [
    { ...boot({ firmware_version: /^13\.2\.0$/, device_time: "00:00:00.001" }), logger: "HDW" },
    ANY,
    { logger: "WIF", properties: { device_time: "00:00:01.500" } },
  ],
  meshtastic: [{ ...boot(), level: "info" }, ...levels("debug error", { logger: "Router" })],
  "optee-abort": [crash({ addresses: ["0x000000000e101a20"] })],
  "barebox-tfa": [boot({ bootloader_version: "2024.05.0" }), ANY, ANY],
  "android-logcat": levels("debug warn error", { logger: "ValveService", properties: { device_time: /^03-04 10/ } }),
};

const PREFIXES = [
  "[10:20:30.123] ",
  "10:20:30.123 > ",
  "2026-03-04 10:20:30 ",
  "2026-03-04T10:20:30.123456Z ",
  "[2026-03-04 10:20:30,123+01:00] 00> ",
  "[Wed Mar 04 10:20:30.123 2026] uart:~$ ",
  "Mar 04 10:20:30 gw1 picocom[412]: ",
  "2026-03-04T10:20:30+0100 gw1 rtt[7]:  0> ",
  "<14>1 2026-03-04T10:20:30Z gw1 console - - - ",
];

const count = (records, name) => String(records.filter(({ event }) => event === name).length);
const story = (records) =>
  records
    // A blank line behind a prompt or a syslog header is a record.
    .filter(({ message }) => !/^(?:uart:~\$| 0>|\S+ ->| )*$/.test(message))
    .map(({ event, level, properties: { reason, addresses } = {} }) => [event, level, reason, addresses].join(" "));

for (const row of read("expected.tsv").toString().trim().split("\n").slice(1)) {
  const [name, boots, crashes] = row.split("\t");
  t.test(name, async (t) => {
    const bytes = read(`${name}.log`);
    const records = await decode(bytes);
    t.ok(boots.split(" or ").includes(count(records, "boot")), `${boots} boots`);
    t.equal(count(records, "crash"), crashes);
    t.equal(records.length, RECORDS[name].length);
    t.match(records, RECORDS[name]);

    let seed = bytes.length;
    const random = () => 1 + ((seed = (seed * 48271) % 2147483647) % 40);
    for (const nextLength of [() => 1, random, random])
      t.strictSame(await decode(inPieces(bytes, nextLength)), records, "in pieces");
    for (const prefix of PREFIXES)
      t.strictSame(story(await decode(bytes.toString().replace(/^(?=.|\n)/gm, prefix))), story(records), prefix);
  });
}
