/** Real output of real devices. The grammars here are written apart from the profiles, as a second opinion. */
import t from "tap";
import { needsShared, readCaptures } from "../support/shared.js";
import { decode, inPieces } from "./decoding.js";

const GRAMMARS = {
  "esp-idf": /^(?:mdf> )?(?<level>[EWIDV]) (?:\([^)]+\) )?(?<logger>[^:]+): ?(?<message>.*)/,
  esphome: /\[(?<level>[A-Z]+)\]\[(?<logger>[^:]+):\d+\]: (?<message>.*)/,
  zephyr: /(?:<(?<level>\w{3})> (?<logger>\S+)|^(?<letter>[EWID])): (?<message>.*)/,
  nrf5: /<(?<level>\w+)> (?<logger>\S+): (?<message>.*)/,
  mbed: /^\[(?<level>\w+) ?\]\[(?<logger>\w+) *\]: (?<message>.*)/,
  nlog: /^\d{4}[^|]+\|(?<level>\w+)\|(?<logger>[^|]*)\|(?<message>.*)/,
  syslog: /^.{15} \S+ (?<logger>[^:[ ]+)(?:\[\d+\])?: (?<message>.*)/,
  linux: /^\[ *\d+\.\d{6}\] (?<message>.*)/,
  logfmt: /level=(?<level>\w+) msg="(?<message>[^"]*)"/,
};
const BY_INITIAL = { E: "error", W: "warn", I: "info", C: "info", D: "debug", V: "trace", T: "trace", F: "fatal" };
const PINO = { 10: "trace", 20: "debug", 30: "info", 40: "warn", 50: "error", 60: "fatal" };
const HEADER_WITHOUT_LOGGER = /^(.*<inf> |\[[\d:.]+\] |[EWIDV] \(\d+\) )/;
const STAGES = {
  "linux-gateway-boot.log": ["tf-a", "linux"],
  "u-boot-linux-riscv.log": ["u-boot", "linux"],
  "linux-console-warnings.log": ["tf-a", "u-boot", "linux"],
};

const linesOf = (bytes) =>
  bytes
    .toString()
    .replace(/\x1b\[[\d;?]*[A-Za-z]/g, "")
    .split(/[\r\n]/)
    .filter((line) => line.replace(/^\[[\d:.]{12}\]/, "").trim() !== "");

function expected(profile, line) {
  if (profile === "json") {
    const { level, name, msg } = JSON.parse(line);
    return { level: PINO[level] ?? level, logger: name, message: msg ?? line };
  }
  const { level, letter, logger, message } = GRAMMARS[profile]?.exec(line)?.groups ?? {};
  return message === undefined
    ? undefined
    : { level: BY_INITIAL[(level ?? letter ?? "I")[0].toUpperCase()], logger, message };
}

function valuesOf(line) {
  if (line.startsWith("{"))
    return Object.entries(JSON.parse(line)).flatMap(([key, value]) => (key === "level" ? [] : [value]));
  return [...line.matchAll(/(\w+)=(?:"([^"]*)"|(\S*))/g)].flatMap(([, key, quoted, bare]) =>
    key === "level" ? [] : (quoted ?? bare),
  );
}

t.test("the captures", needsShared("captures"), async (t) => {
  for (const { name, bytes } of readCaptures()) {
    await t.test(name, async (t) => {
      const profile = STAGES[name]?.at(-1) ?? /^(esp-idf|[a-z0-9]+)/.exec(name)[1];
      const records = await decode(bytes);
      t.strictSame(records.profiles, STAGES[name] ?? [profile], "auto picks the profile");

      const lost = [];
      const wrong = [];
      let following = 0;
      // Each line must be the next line of the records, so that nothing is lost, doubled or moved.
      const rows = records.flatMap((record) =>
        record.message.split("\n").flatMap((text, index) => (index > 0 && text === "" ? [] : { record, text, index })),
      );
      const lines = linesOf(bytes);
      for (const [at, line] of lines.entries()) {
        const { record, text, index } = rows[at];
        const want = expected(profile, line);
        if (["json", "logfmt"].includes(profile)) {
          const kept = [record.message, record.logger, ...Object.values(record.properties)].map((value) =>
            JSON.stringify(value),
          );
          lost.push(
            ...valuesOf(line).filter((value) => !kept.includes(JSON.stringify(value)) && !kept.includes(value)),
          );
        } else if (!line.endsWith(text) || !text.endsWith(want?.message ?? line.replace(HEADER_WITHOUT_LOGGER, "")))
          lost.push(line);
        // The lines of a dump are one record, at the dump's level.
        if (!want || index > 0 || record.event === "crash" || text.includes("cut here")) continue;
        following++;
        if (record.level !== want.level || record.logger !== want.logger || text !== want.message) wrong.push(line);
      }
      t.equal(rows.length, lines.length);
      t.strictSame(lost, [], "no text is lost");
      t.strictSame(wrong, [], `all ${following} lines that follow the grammar have their level, logger and message`);

      const whole = JSON.stringify(records);
      let seed = bytes.length;
      const random = () => 1 + ((seed = (seed * 48271) % 2147483647) % 300);
      t.ok(JSON.stringify(await decode(inPieces(bytes, () => 1))) === whole, "byte by byte");
      t.ok(JSON.stringify(await decode(inPieces(bytes, random))) === whole, "in random pieces");
    });
  }
});

t.test("the captures' boots and crashes", needsShared("captures"), async (t) => {
  const events = {};
  for (const { name, bytes } of readCaptures()) {
    const found = (await decode(bytes)).filter(({ event }) => event);
    if (found.length > 0)
      events[name] = found.map(({ event, properties }) => `${event} ${properties?.reset_reason ?? ""}`.trim());
  }
  t.strictSame(events, {
    "esp-idf-boot.log": ["boot POWERON_RESET"],
    "esp-idf-debug-chatter.log": ["boot POWERON_RESET", "boot RTCWDT_RTC_RESET"],
    "esp-idf-guru-meditation.log": ["crash", "boot RTC_SW_CPU_RST"],
    "esp-idf-v2-hexdump.log": ["boot POWERON_RESET"],
    "esp-idf-wifi-appliance.log": ["boot POWERON_RESET"],
    "linux-console-warnings.log": ["boot"],
    "linux-dmesg.log": ["boot"],
    "linux-gateway-boot.log": ["boot"],
    "linux-oops-untimed.log": ["crash"],
    "nuttx-boot-qemu.log": ["boot"],
    "syslog-3164-kern-file.log": ["boot"],
    "u-boot-linux-riscv.log": ["boot"],
  });
});
