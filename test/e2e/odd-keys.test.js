import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createGateway, parseLines } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { ODD_KEYS, withOddKeys } from "../support/odd-keys.js";
import { createMailServer } from "../support/smtp.js";
import { createHub, FIXTURES } from "../support/upstreams/fixtures.js";
import { waitFor } from "../support/wait.js";

const FLAT = withOddKeys((key) => key);
const PROPERTIES = [
  { constructor: "Pump", toJSON: true },
  FLAT,
  withOddKeys(() => null),
  withOddKeys(() => [withOddKeys(() => withOddKeys(() => 1))]),
];
const LINES = [
  ...PROPERTIES.map((properties, index) => JSON.stringify({ level: "info", msg: `odd-${index}`, ...properties })),
  `level=info msg=odd-4 logger=__proto__ ${ODD_KEYS.map((key) => `${key}=${key}`).join(" ")}`,
  `<14>1 - - constructor - - [__proto__ ${ODD_KEYS.map((key) => `${key}="${key}"`).join(" ")}] odd-5`,
];
const WANTED = [...PROPERTIES, FLAT, { facility: "user", ["__proto__"]: FLAT }].map((one) => JSON.stringify(one));

const isOdd = ({ message }) => message.startsWith("odd-");
const propertiesOf = (records) => records.filter(isOdd).map(({ properties }) => JSON.stringify(properties));
const holdsAll = (text) => LINES.every((_, index) => text.includes(`odd-${index}`));

t.test("lines with odd keys reach every kind of target, and the agent runs on", async (t) => {
  const targets = {};
  const arrived = {};
  const servers = {};
  const kinds = ["http", "http blocks", "otlp protobuf", "otlp json", "loki", "forward", "network tcp", "network udp"];
  for (const [kind, { create, target }] of [
    ...kinds.map((kind) => [kind, FIXTURES[kind]]),
    ["hub", { ...FIXTURES.http, create: createHub }],
    ["syslog", { ...FIXTURES["syslog udp"], create: FIXTURES["network udp"].create }],
  ]) {
    const name = kind.replace(" ", "-");
    const server = (servers[name] = await create(t, {}));
    await server.up();
    targets[name] = target(`127.0.0.1:${server.port}`);
    arrived[name] = async () => (await server.texts()).join();
  }
  const smtp = await createMailServer(t);
  const layout = "${message} ${all-event-properties}";
  targets.mail = { type: "mail", url: smtp.url, from: "gw@example.com", to: "ops@example.com", layout };
  arrived.mail = () => smtp.mails.map(({ text }) => text).join();
  targets.console = { type: "console", layout, properties: { seen: "${event-properties:constructor}" } };
  arrived.console = () => gateway.agent.stdout;
  const layouts = {
    text: layout,
    record: { type: "record" },
    json: { type: "json", attributes: [{ name: "m", layout: "${message}" }], include_event_properties: true },
    xml: { type: "xml", element_value: "${message}", include_event_properties: true },
    log4j: { type: "log4j_xml" },
    csv: { type: "csv", columns: [{ name: "m", layout }] },
  };
  for (const [name, layout] of Object.entries(layouts)) {
    targets[name] = { type: "file", path: name, layout };
    const path = () => join(gateway.folder, name);
    arrived[name] = () => (existsSync(path()) ? readFileSync(path(), "utf8") : "");
  }
  targets.named = { type: "file", path: "by/${logger}/${event-properties:toString}.log" };
  targets.memory = { type: "memory" };
  targets.null = { type: "null" };
  for (const target of Object.values(targets)) target.batch = { delay: "10ms" };
  const port = await freePort();
  const gateway = createGateway(t, { sources: { lan: { type: "tcp", listen: port, redact: "pin=\\S+" } }, targets });
  await gateway.start();
  await send(port, `${LINES.join("\n")}\n`);

  for (const name of Object.keys(targets)) {
    const { targets } = await gateway.waitForStatus(
      name,
      ({ targets }) => targets[name].delivered >= LINES.length || targets[name].last_error,
    );
    t.match(targets[name], { last_error: undefined, discarded: 0 }, name);
  }
  for (const [name, read] of Object.entries(arrived))
    await waitFor(`${name}'s lines`, async () => holdsAll(await read()));
  t.strictSame(propertiesOf(parseLines(arrived.record())), WANTED, "in a file");
  t.strictSame(propertiesOf(await servers.hub.hub.logs()), WANTED, "at a hub, as NDJSON");
  t.strictSame(propertiesOf(await servers["http-blocks"].hub.logs()), WANTED, "at a hub, as blocks");
  t.match(servers.forward.entries.find(({ record }) => isOdd(record)).record.properties, { toJSON: true });
  t.equal(await gateway.agent.stop(), 0);
  t.strictSame(propertiesOf(await gateway.logs()), WANTED, "on flash");
  for (const format of ["text", "csv"]) t.ok(holdsAll((await gateway.cli("logs", "--format", format)).stdout), format);
});

t.test("a hub takes events whose own properties hold odd values, and forwards them", async (t) => {
  const port = await freePort();
  const hub = createGateway(t, {
    sources: { fleet: { type: "http", listen: port } },
    targets: { out: { type: "file", path: "out", layout: "${message}", batch: { delay: "10ms" } } },
  });
  await hub.start();
  const odd = withOddKeys(() => 1);
  const records = [1, 2, 3, 4, 5, 6].map((seq) => ({
    message: `odd-${seq - 1}`,
    event: "gap",
    // Without an identity, `last` can be the number that the hub gives it.
    ...(seq > 3 && { journal: "__proto__", seq, host: "constructor", source: "toString" }),
    properties: { reason: "r", first: odd, lost: odd, last: seq, source: odd },
  }));
  const body = records.map((record) => JSON.stringify(record)).join("\n");
  t.equal((await fetch(`http://127.0.0.1:${port}`, { method: "POST", body })).status, 200);
  const { targets } = await hub.waitForStatus(
    "six",
    ({ targets }) => targets.out.delivered >= 6 || targets.out.last_error,
  );
  t.match(targets.out, { discarded: 0, last_error: undefined });
  t.ok(holdsAll(readFileSync(join(hub.folder, "out"), "utf8")));
  t.equal(await hub.agent.stop(), 0);
});
