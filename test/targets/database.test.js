import t from "tap";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { createPostgres } from "../support/postgres.js";
import { range } from "../support/records.js";
import { openTarget, record } from "../support/targets.js";

t.test("on PostgreSQL", needs("postgresql", "openssl"), async (t) => {
  const certificates = createCertificates(t);
  const postgres = await createPostgres(t, certificates.server);
  const { url, password, rows } = postgres;
  const open = (t, options) => openTarget(t, { type: "database", url, password, ...options });

  await t.test("makes its table, keeps text as text, and ignores repeats", async (t) => {
    const target = await open(t);
    const properties = { n: 1, odd: "\0\ud800\\u0000" };
    const batch = [record("'); DROP TABLE logs; --$1"), record("a\0b", { level: "warn", properties })];
    await target.send(batch[0]);
    await target.send(...batch);
    const time = new Date(batch[0].time);
    t.strictSame(await rows("SELECT time, level, message, properties FROM logs ORDER BY seq"), [
      { time, level: "info", message: batch[0].message, properties: null },
      { time, level: "warn", message: "a\ufffdb", properties: { n: 1, odd: "\ufffd\ufffd\\u0000" } },
    ]);
  });

  await t.test("takes more records than one statement can bind", async (t) => {
    await (await open(t, { table: 'public.Odd "name' })).send(...range(6000).map(String));
    t.strictSame(await rows('SELECT count(*)::int FROM "Odd ""name"'), [{ count: 6000 }]);
  });

  await t.test("fills chosen columns, and refuses a value that does not fit", async (t) => {
    const columns = { device: "${source}", rssi: { layout: "${message}", type: "integer" } };
    const target = await open(t, { table: "signal", columns });
    await t.rejects(target.send("loud"), { failure: "refused" });
    await target.send("-71", "");
    t.strictSame(await rows("SELECT device, rssi FROM signal ORDER BY seq"), [
      { device: "radio", rssi: -71 },
      { device: "radio", rssi: null },
    ]);
  });

  const partitioned = (name, until) =>
    rows(`CREATE TABLE ${name} (journal text, seq bigint, time timestamptz, message text, PRIMARY KEY (journal, seq, time))
      PARTITION BY RANGE (time); CREATE TABLE ${name}_1 PARTITION OF ${name} FOR VALUES FROM ('2024-01-01') TO (${until})`);
  const timeAndMessage = { time: "${date:format=o}", message: "${message}" };

  await t.test(
    "fills a table that is partitioned by time, and blames a date only while the present has a place",
    async (t) => {
      await partitioned("open_ended", "MAXVALUE");
      const target = await open(t, { table: "open_ended", columns: timeAndMessage });
      const batch = [record("a"), record("b")];
      await target.send(batch[0]);
      await target.send(...batch);
      await t.rejects(target.send(record("old", { time: "1970-01-01T00:00:09Z" })), { failure: "refused" });
      t.strictSame(await rows("SELECT message FROM open_ended ORDER BY seq"), [{ message: "a" }, { message: "b" }]);

      await partitioned("run_out", "'2024-02-01'");
      const late = await open(t, { table: "run_out", columns: timeAndMessage });
      await t.rejects(late.send("march"), { failure: "retry", message: /add a partition/ });
    },
  );

  await t.test("takes a clash on another unique column for no repeat", async (t) => {
    await rows("CREATE TABLE strict (journal text, seq bigint, a text UNIQUE, UNIQUE (seq, journal))");
    const target = await open(t, { table: "strict", columns: { a: "${message}" } });
    await t.rejects(target.send("same", "same"), { failure: "refused" });
  });

  await t.test("a probe fails where no row could be inserted, and leaves nothing behind", async (t) => {
    await rows(
      `CREATE USER guest PASSWORD '${password}'; CREATE TABLE needy (LIKE logs INCLUDING ALL, site text NOT NULL)`,
    );
    await rows("CREATE TABLE mistyped (LIKE logs INCLUDING ALL); ALTER TABLE mistyped ALTER level TYPE int USING 0");
    const probe = async (options) => (await open(t, options)).probe(new AbortController().signal);
    const asGuest = { url: url.replace("logs@", "guest@") };
    for (const [options, message] of [
      [{ table: "absent", create_table: false }, /create the table/],
      [{ table: "signal" }, /add the column/],
      [{ table: "mistyped" }, /check the types/],
      [{ table: "needy" }, /give that column a default/],
      [{ table: "run_out", columns: timeAndMessage }, /add a partition/],
      [asGuest, /grant the user INSERT/],
      [{ ...asGuest, table: "absent" }, /CREATE on the schema/],
    ])
      await t.rejects(probe(options), message);
    for (const table of ["logs", "fresh"]) t.match(await probe({ table }), /may insert/);
    t.strictSame(await rows("SELECT to_regclass('fresh') AS fresh, count(*)::int FROM logs"), [
      { fresh: null, count: 2 },
    ]);
  });

  await t.test("says how to mend its setup, and keeps the records", async (t) => {
    await rows("CREATE TABLE keyless (journal text, seq bigint, a text)");
    for (const [options, message] of [
      [{ password: "wrong" }, /check the target's password/],
      [{ table: "absent", create_table: false }, /create the table/],
      [{ table: "keyless", columns: { a: "a" } }, /unique index on \(journal, seq\)/],
      [{ tls: true }, /certificate/],
      [{ tls: { ca: certificates.ca.certFile, server_name: "other" } }, /does not match/],
    ]) {
      await t.rejects((await open(t, options)).send("a"), { failure: "retry", message });
    }
  });

  await t.test("the binary delivers over TLS, through a restart of the server", async (t) => {
    const port = await freePort();
    const timing = { batch: { delay: "20ms" }, retry: { delay: "50ms", max_delay: "200ms" } };
    const gateway = await startGateway(t, {
      sources: { apps: { type: "tcp", listen: port, device: "plain" } },
      targets: {
        db: { type: "database", url, password, table: "live", tls: { ca: certificates.ca.certFile }, ...timing },
      },
    });
    await send(port, "before\n");
    await gateway.waitForDrain("db");
    t.strictSame(
      await rows("SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'logferry'"),
      [{ ssl: true }],
    );
    await postgres.down();
    await send(port, "during\n");
    const status = await gateway.waitForStatus("a retry", ({ targets }) => targets.db.state === "retrying");
    await postgres.up();
    await gateway.waitForDrain("db");
    t.strictSame(await rows("SELECT message FROM live WHERE source = 'apps' ORDER BY seq"), [
      { message: "before" },
      { message: "during" },
    ]);
    t.notMatch(JSON.stringify(status) + gateway.agent.output, password);
  });
});
