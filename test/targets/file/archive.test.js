import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import t from "tap";
import { needs } from "../../support/debian.js";
import { temporaryFolder } from "../../support/folders.js";
import { cli } from "../../support/gateway.js";
import { filesIn, openTarget, record } from "../../support/targets.js";

const at = (message, time, more) => record(message, { time: `${time}Z`, ...more });

function open(t, folder, archive, { options, ...more } = {}) {
  const out = { type: "file", path: "app.log", layout: "${message}", line_ending: "none", archive, ...options };
  return openTarget(t, out, { folder, ...more });
}

async function filesAfter(t, archive, records, more) {
  const folder = temporaryFolder(t);
  await (await open(t, folder, archive, more)).send(...records);
  return filesIn(folder);
}

t.test("numbers archives in each of the four ways, inside one batch", async (t) => {
  const records = [..."ABCDE"].map((text, index) => at(text, `2024-03-0${index < 2 ? 5 : 6}T12:00`));
  for (const [numbering, wanted] of Object.entries({
    rolling: { "00": "D", "01": "C", "02": "B" },
    sequence: { "01": "B", "02": "C", "03": "D" },
    date: { 20240305: "AB", 20240306: "CD" },
    date_and_sequence: { 20240305.01: "B", "20240306.00": "C", 20240306.01: "D" },
  })) {
    for (const gz of ["", ".gz"]) {
      const archive = { path: "old/app.{##}.log", above_size: "1B", max_files: 3, numbering, compress: gz !== "" };
      const archives = Object.entries(wanted).map(([label, text]) => [`old/app.${label}.log${gz}`, text]);
      t.strictSame(
        await filesAfter(t, archive, records),
        { "app.log": "E", ...Object.fromEntries(archives) },
        numbering + gz,
      );
    }
  }
});

t.test("names archives without a path, without {#}, and with .gz", async (t) => {
  const after = (archive, more) => filesAfter(t, { above_size: "1B", ...archive }, [..."ABC"], more);
  t.strictSame(await after({}), { "app.0.log": "A", "app.1.log": "B", "app.log": "C" });
  t.strictSame(await after({}, { options: { path: "app" } }), { "app.0": "A", "app.1": "B", app: "C" });
  t.strictSame(await after({ path: "old.log", numbering: "rolling" }), {
    "old.log": "A",
    "old.1.log": "B",
    "app.log": "C",
  });
  t.strictSame(await after({ path: "app.log" }), { "app.1.log": "A", "app.2.log": "B", "app.log": "C" });
  t.strictSame(await after({ path: "{#}.gz" }), { "0.gz": "A", "1.gz": "B", "app.log": "C" });
});

t.test("allows a file of exactly the size, counts bytes, and never splits a record", async (t) => {
  t.strictSame(await filesAfter(t, { above_size: "4B" }, ["ab", "é", "c", "too long", "d"]), {
    "app.0.log": "abé",
    "app.1.log": "c",
    "app.2.log": "too long",
    "app.log": "d",
  });
});

t.test("frames each archive with the header and one footer", async (t) => {
  const folder = temporaryFolder(t);
  for (const text of ["A", "B"]) {
    const file = await open(t, folder, { above_size: "2B" }, { options: { header: "<", footer: ">" } });
    await file.send(text);
    await file.close();
  }
  t.strictSame(filesIn(folder), { "app.0.log": "<A>", "app.log": "<B>" });
  const file = await open(
    t,
    folder,
    { above_size: "1B" },
    { options: { path: "b", footer: ">", footer_on_archive_only: true } },
  );
  await file.send("A", "B");
  await file.close();
  t.strictSame([filesIn(folder)["b.0"], filesIn(folder).b], ["A>", "B"]);
});

t.test("rolls at the edge of each period, and dates the archive by its last line", async (t) => {
  for (const [every, first, last, next, label] of [
    ["minute", "2024-03-05T10:07:00", "2024-03-05T10:07:59.999", "2024-03-05T10:08", "202403051007"],
    ["hour", "2024-03-05T10:00", "2024-03-05T10:59", "2024-03-06T10:30", "2024030510"],
    ["day", "2024-03-05T00:00", "2024-03-05T23:59", "2024-03-06T00:00", "20240305"],
    ["monday", "2024-03-04T00:00", "2024-03-10T23:59", "2024-03-11T00:00", "20240310"],
    ["sunday", "2024-03-03T00:00", "2024-03-09T23:59", "2024-03-10T00:00", "20240309"],
    ["month", "2024-02-01T00:00", "2024-02-29T23:59", "2024-03-01T00:00", "202402"],
    ["year", "2023-01-01T00:00", "2023-12-31T23:59", "2024-01-01T00:00", "2023"],
  ]) {
    const files = await filesAfter(t, { every, numbering: "date" }, [at("A", first), at("B", last), at("C", next)]);
    t.strictSame(files, { [`app.${label}.log`]: "AB", "app.log": "C" }, every);
  }
});

t.test("follows the configured zone through a day of 25 hours", async (t) => {
  const times = ["26T21:59", "26T22:00", "27T22:59", "27T23:00"];
  const records = times.map((time, index) => at("ABCD"[index], `2024-10-${time}`));
  t.strictSame(await filesAfter(t, { every: "day", numbering: "date" }, records, { time: { zone: "Europe/Berlin" } }), {
    "app.20241026.log": "A",
    "app.20241027.log": "BC",
    "app.log": "D",
  });
});

t.test("is not thrown by late records or by wrong clocks", async (t) => {
  const after = (...records) => filesAfter(t, { every: "day" }, records, { now: "2024-03-06T12:00Z" });
  const today = at("T", "2024-03-06T10:00");
  t.strictSame(await after(today, at("L", "2024-03-05T23:59"), today), { "app.log": "TLT" }, "a late record");
  t.strictSame(await after(at("U", "1970-01-01T00:01"), today), { "app.log": "UT" }, "an unset clock");
  const ahead = at("F", "2035-01-01T00:00");
  t.strictSame(await after(today, { ...ahead, ownTime: true }, today), { "app.log": "TFT" }, "a sender's clock");
  t.strictSame(await after(ahead, today), { "app.0.log": "F", "app.log": "T" }, "a clock that was set back");
});

t.test("rolls the last run's file, and deletes by age only what is its own", async (t) => {
  const folder = temporaryFolder(t);
  const plant = (name, day) => {
    writeFileSync(join(folder, name), "old");
    utimesSync(join(folder, name), new Date(day), new Date(day));
  };
  for (const name of ["app.20240302.log", "app.20240303.log", "app.notes.log", "apps.20200101.log"])
    plant(name, "2020-06-01");
  plant("app.log", "2024-03-05");
  plant("seq.0.log", "2024-03-02");
  plant("seq.1.log", "2024-03-03");
  const now = "2024-03-06T12:00Z";
  await (
    await open(t, folder, { every: "day", numbering: "date", max_days: 3 }, { now })
  ).send(at("A", "2024-03-06T10:00"));
  await (await open(t, folder, { max_days: 3 }, { now, options: { path: "seq.log" } })).send("A");
  t.strictSame(Object.keys(filesIn(folder)), [
    "app.20240303.log",
    "app.20240305.log",
    "app.log",
    "app.notes.log",
    "apps.20200101.log",
    "seq.1.log",
    "seq.log",
  ]);
});

t.test("limits files that are named by date or by guid, for each device apart", async (t) => {
  const records = [1, 2, 3, 4].flatMap((day) =>
    ["d1", "d2"].map((source) => at("x", `2024-03-0${day}T10:00`, { source })),
  );
  const after = async (path) => Object.keys(await filesAfter(t, { max_files: 1 }, records, { options: { path } }));
  t.strictSame(await after("${source}-${shortdate}.log"), [
    "d1-2024-03-03.log",
    "d1-2024-03-04.log",
    "d2-2024-03-03.log",
    "d2-2024-03-04.log",
  ]);
  t.equal((await after("${guid}.json")).length, 2);
});

t.test("does not take another device's file for an archive", async (t) => {
  for (const [numbering, label] of [
    ["rolling", 1],
    ["sequence", 2],
  ]) {
    const records = [record("other", { source: "a.0" }), ...[..."ABC"].map((text) => record(text, { source: "a" }))];
    const files = await filesAfter(t, { above_size: "1B", max_files: 1, numbering }, records, {
      options: { path: "${source}.log" },
    });
    t.strictSame(files, { "a.0.log": "other", [`a.${label}.log`]: "B", "a.log": "C" }, numbering);
  }
});

t.test("archives to another file system", async (t) => {
  const other = temporaryFolder(t, "/dev/shm");
  t.strictSame(await filesAfter(t, { above_size: "1B", path: join(other, "{#}") }, ["A", "B"]), { "app.log": "B" });
  t.strictSame(filesIn(other), { 0: "A" });
});

/** Writes one batch in a process of its own, under strace. With one worker thread, calls are counted in order. */
async function traced(t, straceArgs, folder, options, records) {
  const script = `
    import { openTarget, record } from ${JSON.stringify(new URL("../../support/targets.js", import.meta.url))};
    const [folder, out, records] = JSON.parse(process.argv[1]);
    await (await openTarget({ teardown() {} }, out, { folder })).send(...records);`;
  const input = JSON.stringify([folder, { type: "file", layout: "${message}", ...options }, records]);
  const args = ["-f", "-qq", ...straceArgs, process.execPath, "--input-type=module", "-e", script, input];
  return cli(t, args, { command: "strace", env: { UV_THREADPOOL_SIZE: "1", UV_USE_IO_URING: "0", NODE_OPTIONS: "" } });
}

t.test("writes once for each file and batch", needs("strace"), async (t) => {
  const folder = temporaryFolder(t);
  const records = [..."abababab"].map((source) => record("x", { source }));
  const { stderr } = await traced(
    t,
    ["-y", "-e", "trace=write,writev,pwrite64"],
    folder,
    { path: "${source}.log", header: "head" },
    records,
  );
  t.strictSame(stderr.match(/\w\.log(?=>)/g), ["a.log", "b.log"]);
});

t.test("loses and doubles nothing, wherever in an archiving it is killed", needs("strace"), async (t) => {
  const rolled = { "app.0.log": "B", "app.1.log": "A" };
  for (const [archive, before, calls, wanted] of [
    [{ numbering: "rolling" }, rolled, "/^rename", { "app.0.log": "C", "app.1.log": "B", "app.2.log": "A" }],
    [
      { numbering: "date", compress: true },
      { "app.20240305.log.gz": gzipSync("AB") },
      "fsync",
      { "app.20240305.log.gz": "ABC" },
    ],
  ]) {
    const options = { path: "app.log", line_ending: "none", archive: { above_size: "1B", max_files: 3, ...archive } };
    for (let call = 1; ; call++) {
      const folder = temporaryFolder(t);
      for (const [name, bytes] of Object.entries({ ...before, "app.log": "C" }))
        writeFileSync(join(folder, name), bytes);
      utimesSync(join(folder, "app.log"), new Date("2024-03-05"), new Date("2024-03-05"));
      const kill = ["-e", `trace=${calls}`, "-e", `inject=${calls}:signal=KILL:when=${call}`];
      const { code } = await traced(t, kill, folder, options, [record("D")]);
      if (code === 0) {
        t.ok(call > 3, `was killed at ${call - 1} points`);
        break;
      }
      t.equal(code, "SIGKILL");
      await (await open(t, folder, options.archive)).send("D");
      t.strictSame(filesIn(folder), { ...wanted, "app.log": "D" }, `${archive.numbering}, at call ${call}`);
    }
  }
});
