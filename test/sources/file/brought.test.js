/** A log that is rotated on another machine, and whose files rsync brings here in any order and at any pace. */
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../../support/debian.js";
import { followLog, nextTick } from "../../support/followed-log.js";

t.jobs = 4;

async function mirror(t, extension) {
  const log = followLog(t, {}, { inAnyOrder: true });
  const far = join(log.folder, "../far/app.log");
  const nameOf = (number) => (number === 0 ? "" : `.${number}${extension}`);
  const lines = [];
  let rotations = 0;
  const write = () => (lines.push(...log.write(5, far)), nextTick());
  const rotate = () => {
    for (let number = rotations++; number > 0; number--) fs.renameSync(far + nameOf(number), far + nameOf(number + 1));
    fs.renameSync(far, `${far}.1`);
    if (extension) execFileSync("gzip", [`${far}.1`]);
    return write();
  };
  const bring = (number) => execFileSync("rsync", ["-a", far + nameOf(number), log.folder]);
  // One rotated file is from before the first start.
  await write();
  lines.length = 0;
  await rotate();
  [0, 1].forEach(bring);
  await log.agent.start();
  await log.expect(lines);
  return { ...log, lines, write, rotate, bring };
}

for (const extension of ["", ".gz"]) {
  for (const order of ["0123", "0321", "3210", "1023"]) {
    for (const isRestarted of [false, true]) {
      const title = `files that come a minute apart are read once (${order}${extension}, restarts: ${isRestarted})`;
      t.test(title, needs("rsync"), async (t) => {
        const { agent, expect, lines, write, rotate, bring } = await mirror(t, extension);
        await write();
        await rotate();
        await rotate();
        for (const number of order) {
          bring(Number(number));
          await agent.settle(1000);
          await (isRestarted ? agent.start() : agent.settle(60_000));
        }
        await expect(lines);
      });
    }
  }
}

t.test(
  "a file that was replaced during a stop is a gap, and is finished when its copy comes",
  needs("rsync"),
  async (t) => {
    const { agent, expect, expectGaps, lines, write, rotate, bring } = await mirror(t, "");
    await agent.stop();
    await write();
    await rotate();
    bring(0);
    await agent.start();
    await expectGaps(["file_replaced"]);
    [1, 2].forEach(bring);
    await agent.settle(60_000);
    await expect(lines, ["file_replaced"]);
  },
);

/** Brings files with a text and a time of their own, each after the source has come to rest. */
async function bringInTurn({ folder, agent }, files) {
  for (const [name, text, seconds] of files) {
    fs.writeFileSync(join(folder, ".part"), text);
    fs.utimesSync(join(folder, ".part"), 1.7e9 + seconds, 1.7e9 + seconds);
    fs.renameSync(join(folder, ".part"), join(folder, name));
    await (agent.isRunning ? agent.settle(60_000) : agent.start());
    await nextTick();
  }
}

t.test("a file with only a header is not taken for the start of its replacement", async (t) => {
  const log = followLog(t, {}, { inAnyOrder: true });
  await bringInTurn(log, [
    ["app.log", "header\nfirst\n", 2],
    ["app.log.1", "header\n", 1],
    ["app.log", "header\nthird\n", 4],
    ["app.log.1", "header\nsecond\n", 3],
  ]);
  await log.expect(["first", "second", "third"].flatMap((line) => ["header", line]));
});

t.test("an empty live file is not taken for an old one that has come under a new name", async (t) => {
  const log = followLog(t);
  await bringInTurn(log, [
    ["app.log", "first\n", 1],
    ["app.log", "", 2],
    ["app.log.1", "first\n", 1],
    ["app.log.2", "first\n", 1],
    ["app.log", "second\n", 3],
  ]);
  await log.expect(["first", "second"]);
});

t.test("rotated files that come late are read once under a glob that matches them too", async (t) => {
  const log = followLog(t, { path: "app.log*" });
  await bringInTurn(log, [
    ["app.log", "first\n", 1],
    ["app.log.1", "first\nsecond\n", 2],
    ["app.log", "third\n", 3],
  ]);
  await log.expect(["first", "second", "third"]);
});
