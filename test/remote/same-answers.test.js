import { join } from "node:path";
import t from "tap";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, parseLines } from "../support/gateway.js";
import { range } from "../support/records.js";
import { ADMIN, createApiGateway, READ, startBroker, TOKENS } from "../support/remote.js";
import { waitFor } from "../support/wait.js";

const START = Date.UTC(2026, 2, 5);
const LEVELS = ["debug", "info", "info", "warn", "error"];
const draftsOf = (boot, count) =>
  range(count).map((number) => ({
    time: START + boot * 3_600_000 + number * 1000,
    level: LEVELS[number % LEVELS.length],
    logger: ["wifi", "wifi.scan", "mqtt"][number % 3],
    message: `reading ${number} in boot ${boot}`,
    boot,
    event: number === 0 ? "boot" : undefined,
  }));
const AWKWARD = [
  { level: "fatal", event: "crash", boot: 3, message: 'panic "x"\n\x1b[2J=1+1, é😀', exception: "at main" },
  { level: "info", boot: 3, message: "=cmd", template: "{id}", properties: { id: 2n ** 63n - 1n, ratio: 0.1 + 0.2 } },
  { level: "warn", host: "far", origin: { journal: "0123456789abcdef", seq: 7 }, message: "relayed", boot: 9 },
];

/** Each question, and how many records it must find. */
const QUESTIONS = [
  [{ format: "json" }, 9026],
  [{ format: "csv", level: "warn", source: "r*", logger: "wifi*" }, 2400],
  [{ format: "text", n: "6" }, 6],
  [{ format: "json", since: "2026-03-05T02:00:10Z", until: "2026-03-05T02:00:19Z", grep: "(?i)READING \\d+" }, 10],
  [{ format: "json", boot: "-1", event: "boot" }, 2],
  [{ layout: "${level}|${boot}|${event-properties:id}", where: "length(message) < 8 and level == LogLevel.Info" }, 4],
];

t.test("local, HTTP, MQTT and pulled-copy answers are identical", needs("mosquitto", "openssl"), async (t) => {
  const broker = await startBroker(t, createCertificates(t));
  const gateway = await createApiGateway(t, { host: "gw-17", api: { tokens: TOKENS, mqtt: broker.login("gw-17") } });
  await gateway.fill(async (append) => {
    for (const boot of [1, 2, 3]) await append(draftsOf(boot, 3000), "radio");
    for (const boot of [6, 7]) await append(draftsOf(boot, 10), "meter");
    await append(AWKWARD, "lab");
  });
  await gateway.start();
  await gateway.print(["in RAM", "so far", "only"]);
  await waitFor("the gateway at the broker", async () => (await cli(t, ["status", ...broker.flags()])).stdout);
  const copy = join(temporaryFolder(t), "copy");
  const ways = {
    http: ["--url", gateway.url, "--token", READ],
    mqtt: broker.flags("gw-17"),
    copy: ["--store", copy],
  };

  const ask = async (where, question) => {
    const flags = Object.entries(question).flatMap(([name, value]) => [name === "n" ? "-n" : `--${name}`, value]);
    const { code, stdout, stderr } = await cli(t, ["logs", ...where, ...flags]);
    return code === 0 && stderr === "" ? stdout : `${code}: ${stderr}`;
  };
  const beforeSeal = await ask(ways.mqtt, QUESTIONS[0][0]);
  t.equal((await cli(t, ["pull", "--url", gateway.url, "--token", ADMIN, "--store", copy])).code, 0);
  for (const [question, count] of QUESTIONS) {
    const search = new URLSearchParams(question);
    const local = await ask(["-c", gateway.file], question);
    const answers = await Promise.all(Object.values(ways).map((where) => ask(where, question)));
    answers.push((await gateway.get(`/v1/logs?${search}`)).text);
    const differing = [...Object.keys(ways), "api"].filter((_, index) => answers[index] !== local);
    t.strictSame(differing, [], `${search}`);
    search.delete("layout");
    search.set("format", "json");
    t.equal((await gateway.records(search)).length, count);
    if (count > 9000) t.ok(beforeSeal === local && local.includes('"id":9223372036854775807,'));
  }
  t.strictSame(
    parseLines(await ask(ways.http, QUESTIONS[4][0])).map(({ source, boot }) => [source, boot]),
    [
      ["radio", 2],
      ["meter", 6],
    ],
    "each source has its own boot before this one",
  );
  const statusOf = async (where) => (await cli(t, ["status", ...where])).stdout.replace(/, at .* a day/, "");
  const local = await statusOf(["-c", gateway.file]);
  t.match(local, /3 received/);
  t.strictSame([await statusOf(ways.http), await statusOf(ways.mqtt)], [local, local]);
});
