import { brotliCompressSync } from "node:zlib";
import { pack } from "msgpackr";
import t from "tap";
import { range } from "../../support/records.js";
import { createHub } from "../../support/upstreams/fixtures.js";
import { startSender } from "../../support/upstreams/sender.js";
import { createCollector, createLoki } from "../../support/upstreams/web.js";
import { waitFor } from "../../support/wait.js";

const HOUR_MS = 3_600_000;
const attributesOf = ({ attributes }) => Object.fromEntries(attributes.map(({ key, value }) => [key, value]));

async function startWith(t, server, target) {
  await server.up();
  return startSender(t, { up: { url: `http://127.0.0.1:${server.port}`, ...target } });
}

t.jobs = 4;

for (const encoding of ["protobuf", "json"]) {
  t.test(`otlp ${encoding} follows OpenTelemetry's data model`, async (t) => {
    const collector = await createCollector(t);
    const gateway = await startWith(t, collector, {
      type: "otlp",
      encoding,
      resource: { "deployment.environment.name": "field" },
    });
    const trace_id = "0af7651916cd43dd8448eb211c80319c";
    const properties = {
      zero: 0,
      below: -(2 ** 53) + 1,
      volts: 3.3,
      off: false,
      empty: "",
      list: [1, "a"],
      map: { a: null },
      trace_id,
    };
    const crash = {
      time: "2026-03-05T14:07:09.123Z",
      level: "fatal",
      logger: "app",
      message: "half \ud83d",
      event: "crash",
      exception: "at main",
      properties,
    };
    await gateway.log([crash, ...["trace", "debug", "info", "warn", "error"].map((level) => ({ level, message: "" }))]);
    await waitFor("the records", () => collector.logs.length === 6);
    const [log] = collector.logs;
    const severities = collector.logs.map(({ severityText, severityNumber }) => `${severityText} ${severityNumber}`);
    t.strictSame(severities, ["FATAL 21", "TRACE 1", "DEBUG 5", "INFO 9", "WARN 13", "ERROR 17"]);
    t.hasStrict(log, {
      timeUnixNano: "1772719629123000000",
      eventName: "logferry.crash",
      scope: { name: "app" },
      traceId: Buffer.from(trace_id, "hex").toString("base64"),
    });
    t.match(log.body.stringValue, /^half \ufffd+$/);
    t.hasStrict(attributesOf(log.resource), {
      "host.name": { stringValue: "gw-test" },
      "service.name": { stringValue: "app" },
      "deployment.environment.name": { stringValue: "field" },
    });
    t.hasStrict(attributesOf(log), {
      zero: { intValue: "0" },
      below: { intValue: "-9007199254740991" },
      volts: { doubleValue: 3.3 },
      off: { boolValue: false },
      empty: { stringValue: "" },
      list: { arrayValue: { values: [{ intValue: "1" }, { stringValue: "a" }] } },
      map: { kvlistValue: { values: [{ key: "a", value: {} }] } },
      "exception.stacktrace": { stringValue: "at main" },
      "logferry.seq": { intValue: "1" },
    });
  });

  t.test(`otlp ${encoding} never resends a partial success, and tells of it in a gap`, async (t) => {
    const rejects = (log) => log.body.stringValue === "bad";
    const answer = (logs) => ({
      rejects,
      partialSuccess: { rejectedLogRecords: `${logs.filter(rejects).length}`, errorMessage: "look\nhere" },
    });
    const collector = await createCollector(t, { answer });
    const gateway = await startWith(t, collector, { type: "otlp", encoding });
    await gateway.log(["a", "bad", "bad", "b"]);
    await waitFor("the gap", () => collector.logs.length === 3);
    t.strictSame(collector.texts(), ["a", "b", "2 records lost: the upstream refused it"]);
    t.hasStrict((await gateway.waitForDrain("up")).targets.up, {
      delivered: 2,
      discarded: 2,
      last_error: "records were rejected: look here",
    });
  });
}

t.test("otlp gives up only the record that draws a 400, and keeps all through any other status", async (t) => {
  const outage = [503, 401, 429, 404, 500, 422, 409];
  const answer = (logs) => outage.shift() ?? (logs.some((log) => log.body.stringValue === "poison") ? 400 : {});
  const collector = await createCollector(t, { answer });
  const gateway = await startWith(t, collector, { type: "otlp" });
  await gateway.log(["a", "poison", "b"]);
  await waitFor("the last", () => collector.texts().includes("b"));
  t.strictSame([...new Set(collector.texts())], ["a", "1 record lost: the upstream refused it", "b"]);
});

t.test("loki gets few labels, the rest as metadata, and real repeats apart", async (t) => {
  const loki = await createLoki(t);
  const gateway = await startWith(t, loki, { type: "loki", tenant: "north" });
  const record = { time: new Date().toISOString(), level: "warn", logger: "wifi", message: "same" };
  const many = Object.fromEntries(range(200).map((index) => [`p${index}`, index]));
  await gateway.log([
    { ...record, properties: { rssi: -70, "a.b": [1], level: "own" } },
    record,
    { ...record, properties: many },
  ]);
  await waitFor("all", () => loki.entries().length === 3);
  const [first, , crowded] = loki.entries();
  const { journal, ...metadata } = first.metadata;
  t.match(journal, /^[\da-f]{16}$/);
  t.strictSame([first.tenant, first.labels], ["north", { job: "logferry", host: "gw-test", source: "app" }]);
  t.strictSame(metadata, { level: "warn", logger: "wifi", seq: "1", rssi: "-70", a_b: "[1]", property_level: "own" });
  t.match(crowded.line, /^same \{.*"p199":199\}$/, "what is beyond the limit of metadata goes into the line");
});

t.test("loki's 260 acknowledges nothing", async (t) => {
  const loki = Object.assign(await createLoki(t), { isBlocked: true });
  const gateway = await startWith(t, loki, {
    type: "loki",
    tenant: "a",
    labels: { fleet: "north", level: "${level:lowercase=true}" },
    layout: "${logger}: ${message}",
  });
  await gateway.log(["kept"]);
  t.hasStrict(await gateway.waitForTarget("up", "the block", ({ last_error }) => /260/.test(last_error)), {
    delivered: 0,
    queued: 1,
  });
  loki.isBlocked = false;
  await gateway.waitForDrain("up");
  t.strictSame(
    loki.entries().map(({ labels, line }) => [labels, line]),
    [[{ fleet: "north", level: "info" }, "app: kept"]],
  );
});

t.test("what is too old or too new for loki arrives restamped, with its own time as metadata", async (t) => {
  const loki = await createLoki(t);
  const gateway = await startWith(t, loki, { type: "loki", tenant: "a" });
  const at = (message, hours) => ({ message, time: new Date(Date.now() + hours * HOUR_MS).toISOString() });
  const rounds = [
    [at("1970", -Date.now() / HOUR_MS + 1), at("last month", -720), at("yesterday", -24), at("tomorrow", 24)],
    [at("now", 0)],
    [at("far behind", -3), at("a little behind", -0.2)],
  ];
  for (const records of rounds) {
    await gateway.log(records);
    await waitFor("the round", () => records.every(({ message }) => loki.texts().includes(message)));
  }
  t.hasStrict((await gateway.waitForDrain("up")).targets.up, { delivered: 7, discarded: 0 });
  const restamped = loki.entries().filter(({ labels }) => labels.restamped);
  const wanted = rounds
    .flat()
    .filter(({ message }) => ["1970", "last month", "tomorrow", "far behind"].includes(message));
  t.strictSame(
    new Set(restamped.map(({ line, metadata }) => `${line} ${metadata.original_time}`)),
    new Set(wanted.map(({ message, time }) => `${message} ${time}`)),
  );
});

t.test("blocks carry every field, as NDJSON does", async (t) => {
  const [byBlocks, byJson] = [await createHub(t), await createHub(t)];
  await Promise.all([byBlocks.up(), byJson.up()]);
  const to = ({ port }, format) => ({ type: "http", url: `http://127.0.0.1:${port}`, format });
  const gateway = await startSender(t, { blocks: to(byBlocks, "blocks"), json: to(byJson, "ndjson") });
  const full = {
    level: "fatal",
    logger: "a",
    message: "x\ny",
    template: "{x}",
    exception: "e",
    boot: 3,
    event: "crash",
    properties: { list: [1, { b: null }] },
  };
  await gateway.log([full, { message: "relayed", host: "far", journal: "0123456789abcdef", seq: 9 }, "plain"]);
  await gateway.waitForStatus("both", ({ targets }) => targets.blocks.delivered === 3 && targets.json.delivered === 3);
  const stored = async ({ hub }) => (await hub.logs()).map((record) => ({ ...record, journal: undefined }));
  const records = await stored(byBlocks);
  t.strictSame(records, await stored(byJson));
  t.hasStrict(records, [
    { ...full, host: "gw-test", origin: { seq: 1 } },
    { host: "far", origin: { seq: 9 } },
    { message: "plain" },
  ]);
});

t.test("the http source", async (t) => {
  const { hub, port, up } = await createHub(t);
  await up();
  const post = async (body, type = "application/x-ndjson") =>
    (await fetch(`http://127.0.0.1:${port}`, { method: "POST", body, headers: { "content-type": type } })).status;

  await t.test("refuses blocks that are malformed or that stand for too much", async (t) => {
    const table = {
      count: 1,
      seq: 1,
      seqStep: 1,
      time: 0,
      timeStep: 0,
      level: 2,
      host: "h",
      source: "s",
      logger: "l",
      lines: "a",
    };
    const block = (changed) => Buffer.concat([Buffer.alloc(9, 1), brotliCompressSync(pack({ ...table, ...changed }))]);
    const bodies = [
      [Buffer.from("not a block at all"), 400],
      [block().subarray(0, -3), 400],
      [block({ count: 2 }), 400],
      [block({ time: 1e300 }), 400],
      [block({ seq: 0.5 }), 400],
      [block({ properties: { when: new Date() } }), 400],
      [block({ properties: range(100).reduce((inner) => ({ inner }), {}) }), 400],
      [block({ count: 1e9 }), 413],
      [block({ count: 1000, lines: "\n".repeat(999), properties: { shared: "x".repeat(100_000) } }), 413],
    ];
    for (const [body, status] of bodies) t.equal(await post(body, "application/vnd.logferry.blocks"), status);
    t.strictSame(await hub.logs(), []);
  });

  await t.test("keeps a gap that ends at an error which came ahead, but not one whose records all came", async (t) => {
    const record = (seq, more) => JSON.stringify({ journal: "j", seq, message: `${seq}`, ...more });
    const gap = (first, last) =>
      record(last, { message: `gap ${first}-${last}`, event: "gap", properties: { first, last } });
    for (const body of [record(1), record(2), record(9), gap(1, 2), gap(3, 9), gap(3, 9)]) await post(body);
    t.strictSame(
      (await hub.logs()).map(({ message }) => message),
      ["1", "2", "9", "gap 3-9"],
    );
  });

  await t.test("keeps integers beyond 53 bits exact", async (t) => {
    await post('{"message":"big","properties":{"id":18446744073709551615}}');
    t.match((await hub.cli("logs", "--format", "json")).stdout, '"id":18446744073709551615}');
  });
});
