import {
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { temporaryFolder } from "../../support/folders.js";
import { range } from "../../support/records.js";
import { configWith, filesIn, openTarget, record } from "../../support/targets.js";

const open = (t, folder, options, more) =>
  openTarget(t, { type: "file", path: "app.log", layout: "${message}", ...options }, { folder, ...more });

t.test("writes NLog's default layout, and makes the folders", async (t) => {
  const folder = temporaryFolder(t);
  await (await open(t, folder, { path: "a/b/app.log", layout: undefined })).send("hello");
  t.strictSame(filesIn(folder), { "a/b/app.log": "2024-03-05 14:07:09.1230|INFO|radio|hello\n" });
});

t.test("gives each device a file, and keeps only so many open", async (t) => {
  const folder = temporaryFolder(t);
  const file = await open(t, folder, { path: "${source}.log", max_open_files: 3, header: "head", footer: "foot" });
  for (const text of ["1", "2"]) await file.send(...range(10).map((n) => record(text, { source: `d${n}` })));
  const openHere = () =>
    readdirSync("/proc/self/fd").filter((fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).startsWith(folder);
      } catch {
        return false;
      }
    });
  t.equal(openHere().length, 3);
  await file.close();
  t.equal(openHere().length, 0);
  t.strictSame(filesIn(folder), Object.fromEntries(range(10).map((n) => [`d${n}.log`, "head\n1\n2\nfoot\n"])));
});

t.test("keeps any value inside the path's fixed folder", async (t) => {
  const folder = temporaryFolder(t);
  const file = await open(t, folder, { path: "x/logs/${logger}/${message}" });
  const names = ["..", "../../up", "/abs", ".", "a\0b", "c\nd", ".hidden", "é".repeat(300), "${source}", "{#}"];
  await file.send(...names.map((name) => record(name, { logger: name })), record("", { logger: "empty" }));
  const written = Object.keys(filesIn(folder));
  t.equal(written.length, names.length + 1);
  t.strictSame(
    written.filter((name) => !/^x\/logs\/[^./][^/\0\n]*\/[^./][^/\0\n]*$/.test(name)),
    [],
  );
  t.ok(written.includes("x/logs/${source}/${source}"), "a value is not read as a layout");

  const { path } = (await configWith({ out: { type: "file", path: "/fixed/${logger}${message}" } })).targets[0].options;
  const hostile = fc.string({ unit: fc.constantFrom(".", "/", "\\", "\0", "a") });
  fc.assert(
    fc.property(hostile, hostile, (logger, text) =>
      /^\/fixed\/[^./][^/\0]*$/.test(path.render(record(text, { logger }))),
    ),
  );
});

t.test("takes folders from variables, the environment and dates", async (t) => {
  const folder = temporaryFolder(t);
  process.env.LF_LOG_DIR = join(folder, "${level}");
  const path = "${environment:LF_LOG_DIR}/${var:site}/${area}/${date:format=yyyy/MM}/${source}.log";
  await (await open(t, folder, { path }, { variables: { site: "north/1", area: "hall/2" } })).send("a");
  t.strictSame(filesIn(folder), { "${level}/north/1/hall/2/2024/03/radio.log": "a\n" });
});

t.test("names a file by its creation time and never renames it", async (t) => {
  const folder = temporaryFolder(t);
  const path = "${cached:${date:format=yyyyMMdd-HHmm}:cacheKey=${shortdate}}.log";
  const file = await open(t, folder, { path });
  await file.send(...["05T10:00", "05T11:00", "06T00:30"].map((at) => record(at, { time: `2024-03-${at}Z` })));
  t.strictSame(filesIn(folder), { "20240305-1000.log": "05T10:00\n05T11:00\n", "20240306-0030.log": "06T00:30\n" });
});

t.test("keeps a file's creation name while an earlier file is archived", async (t) => {
  const folder = temporaryFolder(t);
  const path = "${cached:${date:format=dd-HH}:cacheKey=${shortdate}}";
  const file = await open(t, folder, { path, archive: { above_size: "4B" } });
  const at = (time) => record("x", { time: `2024-03-${time}:00Z` });
  await file.send(at("05T10"), at("05T11"), at("05T12"), at("06T01"));
  await file.send(at("06T02"));
  t.strictSame(filesIn(folder), { "05-10.0": "x\nx\n", "05-10": "x\n", "06-01": "x\nx\n" });
});

t.test("starts again, with its header, when the file is deleted or moved away", async (t) => {
  const folder = temporaryFolder(t);
  const file = await open(t, folder, { path: "logs/app.log", header: "${level}" });
  await file.send("a");
  rmSync(join(folder, "logs"), { recursive: true });
  await file.send("b");
  renameSync(join(folder, "logs/app.log"), join(folder, "logs/moved"));
  await file.send("c");
  t.strictSame(filesIn(folder), { "logs/app.log": "Off\nc\n", "logs/moved": "Off\nb\n" });
});

t.test("deals with the last run's file as told", async (t) => {
  for (const [options, wanted, old = "old\n"] of [
    [{ header: "head" }, { "app.log": "old\na\nb\n" }],
    [{}, { "app.log": "torn\na\nb\n" }, "torn"],
    [{ header: "head", header_on_start: true }, { "app.log": "old\nhead\na\nb\n" }],
    [{ delete_on_start: true }, { "app.log": "a\nb\n" }],
    [{ archive: { on_start: true } }, { "app.0.log": "old\n", "app.log": "a\nb\n" }],
    [{ archive: { on_start_above_size: "4B" } }, { "app.log": "old\na\nb\n" }],
    [{ archive: { on_start_above_size: "3B" } }, { "app.0.log": "old\n", "app.log": "a\nb\n" }],
  ]) {
    const folder = temporaryFolder(t);
    writeFileSync(join(folder, "app.log"), old);
    await (await open(t, folder, options)).send("a");
    // As after a reload, which is no start.
    await (await open(t, folder, { ...options, header_on_start: false })).send("b");
    t.strictSame(filesIn(folder), wanted, JSON.stringify(options));
  }
});

t.test("replaces the contents on each write", async (t) => {
  const folder = temporaryFolder(t);
  const file = await open(t, folder, { replace_on_each_write: true, header: "head", footer: "foot" });
  await file.send("a");
  await file.send("b", "c");
  await file.close();
  t.strictSame(filesIn(folder), { "app.log": "head\nc\nfoot\n" });
  symlinkSync("app.log", join(folder, "link"));
  await (await open(t, folder, { path: "link", replace_on_each_write: true })).send("d");
  t.strictSame(filesIn(folder), { "app.log": "d\n", link: "d\n" }, "through a link too");
});

t.test("writes the line ending and the encoding asked for", async (t) => {
  for (const [options, hex] of [
    [{ line_ending: "CRLF" }, "c3a9c48a0d0a".repeat(2)],
    [{ line_ending: "cr", encoding: "ascii" }, "3f3f0d".repeat(2)],
    [{ line_ending: "null", encoding: "latin1" }, "e93f00".repeat(2)],
    [{ line_ending: "none", encoding: "utf-8-bom" }, `efbbbf${"c3a9c48a".repeat(2)}`],
    [{ encoding: "UTF-16" }, `fffe${"e9000a010a00".repeat(2)}`],
    [{ encoding: "utf-16be" }, `feff${"00e9010a000a".repeat(2)}`],
  ]) {
    const folder = temporaryFolder(t);
    for (let run = 0; run < 2; run++) await (await open(t, folder, options)).send("éĊ");
    t.equal(readFileSync(join(folder, "app.log"), "hex"), hex, JSON.stringify(options));
  }
});

t.test("lets several targets share a file, its header and its archives", async (t) => {
  const folder = temporaryFolder(t);
  const options = { header: "head", footer: "foot", archive: { above_size: "100B" } };
  const writers = { a: await open(t, folder, options), b: await open(t, folder, options) };
  await Promise.all(
    Object.entries(writers).map(async ([name, file]) => {
      for (const n of range(40)) await file.send(`${name}${n}`, `${name}${n}+`);
    }),
  );
  for (const file of Object.values(writers)) await file.close();
  const texts = Object.values(filesIn(folder));
  t.ok(texts.length > 5);
  t.strictSame(
    texts.filter((text) => !/^head\n([ab]\d+\+?\n)+foot\n$/.test(text) || text.length > 105),
    [],
  );
  const lines = texts.join("").match(/^[ab].*/gm);
  t.strictSame([lines.length, new Set(lines).size], [160, 160]);
});

t.test("doubles nothing when a batch fails part-way and comes again", async (t) => {
  const folder = temporaryFolder(t);
  mkdirSync(join(folder, "a"));
  const file = await open(t, folder, { path: "${source}/log", layout: "${counter} ${message}", create_dirs: false });
  const batch = [record("x", { source: "a" }), record("y", { source: "b" })];
  await t.rejects(file.send(...batch), { failure: "retry", message: /b\/log: its folder does not exist/ });
  mkdirSync(join(folder, "b"));
  await file.send(...batch);
  t.strictSame(filesIn(folder), { "a/log": "1 x\n", "b/log": "2 y\n" });
});

t.test("keeps records queued on a full disk, and refuses one whose name is a folder's", async (t) => {
  const folder = temporaryFolder(t);
  await t.rejects((await open(t, folder, { path: "/dev/full" })).send("a"), {
    failure: "retry",
    message: /disk is full/,
  });
  mkdirSync(join(folder, "radio"));
  await t.rejects((await open(t, folder, { path: "${source}" })).send("a"), { failure: "refused" });
});

t.test("explains a config that cannot work", async (t) => {
  for (const [options, message] of [
    [{ path: "logs/" }, /path: .*names a folder/],
    [{ path: "a.{#}.log" }, /path: .*archive\.path/],
    [{ path: "a${nonsense}.log" }, /path: .*nonsense/],
    [{ archive: { path: "{#}/a.log" } }, /archive\.path: .*file's name/],
    [{ archive: { path: "{#}.{#}.log" } }, /archive\.path: .*once/],
    [{ archive: { every: "fortnight" } }, /archive\.every: .*not known/],
    [{ archive: { numbering: "date", date_format: "yyyy/MM" } }, /date_format: .*slash/],
  ]) {
    await t.rejects(configWith({ out: { type: "file", path: "a.log", ...options } }), { message });
  }
});
