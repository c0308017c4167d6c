import * as fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import t from "tap";
import { crc32 } from "../../../dist/platform/crc32.js";
import { followLog } from "../../support/followed-log.js";
import { asText, range } from "../../support/records.js";
import { waitFor } from "../../support/wait.js";

const LAST_WEEK = new Date(Date.now() - 7 * 86_400_000);

t.test("idle files give up their place, and get it back when they are written to", async (t) => {
  const { folder, agent, write, expect, expectGaps } = followLog(t, { path: "*.log" });
  const lines = range(300).flatMap((day) => write(1, join(folder, `day${day}.log`)));
  await agent.start();
  await expect(lines);
  for (const name of ["today.log", "day0.log"]) lines.push(...write(2, join(folder, name)));
  await expect(lines);
  t.equal(Object.keys(agent.statuses()).length, 1 + 256);
  await agent.start();
  await expect((lines.push(...write(1, join(folder, "day299.log"))), lines));

  const closed = range(300).find((day) => !agent.statuses()[`app.day${day}.log`]);
  write(1, join(folder, `day${closed}.log`));
  fs.rmSync(join(folder, `day${closed}.log`));
  await expectGaps(["file_removed"]);
  await expect(lines, ["file_removed"]);
});

t.test("the state of short-lived files goes with them", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "*/out.log" });
  await agent.start();
  const stateFiles = () => agent.runFiles().filter((path) => path.includes("/state-")).length;
  const before = stateFiles();
  const lines = range(300).flatMap((job) => write(1, join(folder, `job${job}/out.log`)));
  await expect(lines);
  for (const job of range(300)) fs.rmSync(join(folder, `job${job}`), { recursive: true });
  await waitFor("the state to go", () => (agent.skip(1000), stateFiles() <= before));
  t.strictSame(Object.keys(agent.statuses()), ["app"]);
  await expect(lines);
});

t.test("a file that comes and goes before it can be opened is a gap, unless it was renamed", async (t) => {
  const { folder, agent, write, expect, expectGaps } = followLog(t, { path: "*.log" });
  await agent.start();
  await expect([]);
  const lines = write(2, join(folder, "draft.log"));
  fs.renameSync(join(folder, "draft.log"), join(folder, "final.log"));
  await expect(lines);
  write(2, join(folder, "brief.log"));
  fs.rmSync(join(folder, "brief.log"));
  await expectGaps(["file_removed"]);
  await expect(lines, ["file_removed"]);
});

t.test("files removed during a stop are one gap, but a folder that is not there yet is waited for", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "disk/*.log" });
  const lines = ["a", "b", "c"].flatMap((name) => write(2, join(folder, `disk/${name}.log`)));
  await agent.start();
  await expect(lines);
  await agent.stop();
  fs.renameSync(join(folder, "disk"), join(folder, "../unmounted"));
  await agent.start();
  await expect(lines);
  for (const name of ["a", "b"]) fs.rmSync(join(folder, `../unmounted/${name}.log`));
  fs.renameSync(join(folder, "../unmounted"), join(folder, "disk"));
  await expect([...lines, ...write(1, join(folder, "disk/c.log"))], ["file_removed"]);
});

t.test("** reads every depth, now or later, and each file once whatever the links", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "**/*.log" });
  const lines = ["top.log", "a/one.log", "a/b/c/deep.log"].flatMap((name) => write(2, join(folder, name)));
  write(1, join(folder, "../outside.log"));
  fs.symlinkSync("../..", join(folder, "a/b/loop"));
  fs.symlinkSync("..", join(folder, "up"));
  fs.symlinkSync("a/b", join(folder, "0-shortcut"));
  fs.symlinkSync("self.log", join(folder, "self.log"));
  fs.mkdirSync(join(folder, "folder.log"));
  await agent.start();
  await expect(lines);
  await expect([...lines, ...write(2, join(folder, "x/y/z/late.log"))]);
  t.strictSame(Object.keys(agent.statuses()).sort(), [
    "app",
    "app.a-b-c-deep.log",
    "app.a-one.log",
    "app.top.log",
    "app.x-y-z-late.log",
  ]);
});

t.test("exclude takes names, folders and paths", async (t) => {
  const exclude = ["*-debug.log", "tmp", "a/skip/*.log", "**/cache/*"];
  const { folder, agent, write, expect } = followLog(t, { path: "**", exclude });
  for (const name of ["x-debug.log", "a/x-debug.log", "a/tmp/b/x.log", "a/skip/x.log", "b/cache/x.log"])
    write(1, join(folder, name));
  await agent.start();
  await expect(["x.log", "a/skip/x.txt", "b/skip/x.log"].flatMap((name) => write(1, join(folder, name))));
});

t.test("ignore_older skips what old files hold, and no line after that", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "*.log", ignore_older: "1d" });
  const [old, fresh] = [join(folder, "old.log"), join(folder, "fresh.log")];
  write(5, old);
  fs.utimesSync(old, LAST_WEEK, LAST_WEEK);
  const lines = write(2, fresh);
  await agent.start();
  await expect(lines);
  t.strictSame(Object.keys(agent.statuses()), ["app", "app.fresh.log"]);
  await expect((lines.push(...write(2, old)), lines));
  await agent.stop();
  lines.push(...write(2, fresh));
  fs.utimesSync(fresh, LAST_WEEK, LAST_WEEK);
  await agent.start();
  await expect(lines);
});

t.test("a file that is renamed to another match goes on under that name", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "**/*.log" });
  const lines = write(3, join(folder, "job.log"));
  await agent.start();
  await expect(lines);
  fs.renameSync(join(folder, "job.log"), join(folder, "running.log"));
  await expect((lines.push(...write(3, join(folder, "running.log"))), lines));
  await agent.stop();
  fs.mkdirSync(join(folder, "x/done"), { recursive: true });
  fs.renameSync(join(folder, "running.log"), join(folder, "x/done/it.log"));
  lines.push(...write(3, join(folder, "x/done/it.log")), ...write(3, join(folder, "job.log")));
  await agent.start();
  await expect(lines);
  t.match(agent.statuses(), { "app.job.log": { received: 3 }, "app.x-done-it.log": { received: 3 } });
});

t.test("matched archives are read once, as text, however they are rotated later", async (t) => {
  const { path, agent, write, expect } = followLog(t, { path: "app.log*" });
  const packed = ["from", "two", "members"];
  fs.writeFileSync(`${path}.2.gz`, Buffer.concat([gzipSync(asText(packed.slice(0, 2))), gzipSync(packed[2])]));
  fs.writeFileSync(`${path}.3.xz`, "\xfd7zXZ\0junk\n");
  // Only its time tells whose packing it is, so it must not share a clock tick with the next file.
  const yesterday = new Date(Date.now() - 86_400_000);
  fs.utimesSync(`${path}.3.xz`, yesterday, yesterday);
  const lines = [...packed, ...write(3, `${path}.1`), ...write(3)];
  await agent.start();
  await expect(lines);
  await agent.stop();
  lines.push(...write(3));
  fs.renameSync(`${path}.2.gz`, `${path}.3.gz`);
  fs.writeFileSync(`${path}.2.gz`, gzipSync(fs.readFileSync(`${path}.1`)));
  fs.renameSync(path, `${path}.1`);
  await agent.start();
  await expect([...lines, ...write(3)]);
});

t.test("a packed file is not taken for the one before it at its path, grown", async (t) => {
  const { path, agent, write, expect } = followLog(t, { path: "app.log*" });
  const pack = (text, daysAgo) => {
    const time = new Date(Date.now() - daysAgo * 86_400_000);
    fs.writeFileSync(`${path}.1.gz`, gzipSync(text));
    fs.utimesSync(`${path}.1.gz`, time, time);
  };
  pack("header\n", 2);
  const lines = ["header", ...write(1)];
  await agent.start();
  await expect(lines);
  await agent.stop();
  fs.renameSync(`${path}.1.gz`, `${path}.2.gz`);
  pack("header\nmore\n", 1);
  await agent.start();
  await expect([...lines, "header", "more"]);
  t.match(agent.statuses(), { "app.app.log.1.gz": { received: 2 } });
});

t.test("files that begin alike are each read under their own name", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "*.log" });
  await agent.start();
  const lines = [];
  for (const name of ["w.log", "w.1.log", "w.2.log"]) {
    fs.writeFileSync(join(folder, name), "header\n");
    await expect((lines.push("header", ...write(1, join(folder, name))), lines));
  }
  t.match(agent.statuses(), { "app.w.log": { received: 2 }, "app.w.1.log": { received: 2 } });
});

t.test("the first format's positions of a glob are taken over, that in a packed file too", async (t) => {
  const { path, agent, write, expect } = followLog(t, { path: "app.log*" });
  fs.writeFileSync(`${path}.2.gz`, gzipSync("old\n"));
  write(3, `${path}.1`);
  write(3);
  const saved = ["", ".1", ".2.gz"].map((suffix) => {
    const read = fs.readFileSync(path + suffix);
    const position = { inode: fs.statSync(path + suffix).ino, offset: read.length, checksum: crc32(read) };
    return [`source/app.app.log${suffix}/position`, { path: path + suffix, position }];
  });
  const lines = write(3);
  await agent.start((journal) => saved.forEach(([key, value]) => journal.state.slot(key).set(value)));
  await expect(lines);
  await agent.start();
  await expect([...lines, ...write(3)]);
});
