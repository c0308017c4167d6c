/** Files that other programs name, bring or take away. */
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../../support/debian.js";
import { followLog, nextTick } from "../../support/followed-log.js";
import { waitFor } from "../../support/wait.js";

for (const isStopped of [true, false]) {
  t.test(`a link that moves on by two dated files leaves none out (stopped: ${isStopped})`, async (t) => {
    const { folder, path, agent, write, expect } = followLog(t);
    const day = (number) => join(folder, `days/x-2026-01-0${number}.log`);
    write(3, day(1));
    const lines = write(3, day(2));
    fs.symlinkSync(day(2), path);
    await agent.start();
    await expect(lines);
    if (isStopped) await agent.stop();
    const later = [2, 3, 4].map((number) => write(3, day(number)));
    write(3, join(folder, "days/y-2026-01-03.log"));
    if (!isStopped) await expect([...lines, ...later[0]]);
    fs.symlinkSync(day(4), `${path}-new`);
    fs.renameSync(`${path}-new`, path);
    if (isStopped) await agent.start();
    await expect([...lines, ...later.flat()]);
  });
}

const NAMINGS = [
  "addextension .old",
  "addextension .old, compress",
  "addextension .txt, dateext, dateformat -2026010N",
  "extension .app.log",
  "dateext, dateformat 2026010N",
  "dateext, dateformat -0N-01-2026",
  "dateext, dateformat .2026-W0N, extension .log",
  "dateext, dateformat _2026-01-01T0N:00",
  "compress, compressext .packed",
];
for (const naming of NAMINGS) {
  t.test(`rotated files are found under logrotate's ${naming}`, needs("logrotate"), async (t) => {
    const { folder, agent, write, expect } = followLog(t, { path: "my.app.log" });
    const [path, config] = [join(folder, "my.app.log"), join(folder, "../rotate.conf")];
    const lines = write(3, path);
    await agent.start();
    await expect(lines);
    await agent.stop();
    for (const number of [1, 2, 3]) {
      lines.push(...write(3, path));
      const options = naming.replace("N", number).replaceAll(", ", "\n");
      fs.writeFileSync(config, `${path} {\nrotate 9\ncreate\n${options}\n}\n`, { mode: 0o644 });
      execFileSync("/usr/sbin/logrotate", ["--force", "--state", `${config}.state`, config]);
      await nextTick();
    }
    await agent.start();
    await expect([...lines, ...write(3, path)]);
  });
}

for (const [pattern, suffix] of [
  ["app.log", ".bak"],
  ["app*", "~"],
]) {
  t.test(`rsync's backup (${suffix}) is no rotation`, needs("rsync"), async (t) => {
    const { folder, path, agent, write, expect } = followLog(t, { path: pattern });
    const original = join(folder, "../far/app.log");
    const lines = [];
    const bring = async () => {
      lines.push(...write(5, original));
      await nextTick();
      execFileSync("rsync", ["-ab", `--suffix=${suffix}`, original, path]);
    };
    await bring();
    await agent.start();
    for (const missed of [0, 1, 2, 0]) {
      await expect(lines);
      if (missed) await agent.stop();
      for (let count = 0; count < (missed || 1); count++) await bring();
      if (missed) await agent.start();
    }
    await expect(lines);
  });
}

t.test("a folder that is rotated elsewhere and brought file by file is read once", async (t) => {
  const { folder, agent, write, expect } = followLog(t, {}, { inAnyOrder: true });
  const far = (name) => join(folder, "../far", name);
  const bring = (name) => {
    fs.cpSync(far(name), join(folder, ".part"), { preserveTimestamps: true });
    fs.renameSync(join(folder, ".part"), join(folder, name));
  };
  const lines = write(5, far("app.log"));
  await nextTick();
  bring("app.log");
  await agent.start();
  await expect(lines);
  const names = ["app.log"];
  for (const isSeenBetween of [true, false, true]) {
    lines.push(...write(5, far("app.log")));
    names.push(`app.log.${names.length}`);
    for (let at = names.length - 1; at > 0; at--) fs.renameSync(far(names[at - 1]), far(names[at]));
    lines.push(...write(5, far("app.log")));
    await nextTick();
    for (const name of names) {
      bring(name);
      if (isSeenBetween) await agent.settle(100);
    }
    await expect(lines);
  }
});

t.test("a replaced file is not forgotten before a last look for its rotated copy", async (t) => {
  const { folder, path, agent, write, expect } = followLog(t);
  const far = join(folder, "../far/app.log");
  const lines = write(5, far);
  fs.cpSync(far, path);
  await agent.start();
  await expect(lines);
  const late = write(5, far);
  lines.push(...write(5, join(folder, ".part")));
  fs.renameSync(join(folder, ".part"), path);
  await expect(lines);
  // This write brings a survey, so the next regular one falls after the wait for the old file has ended.
  agent.skip(3000);
  lines.push(...write(1));
  await expect(lines);
  fs.cpSync(far, `${path}.1`, { preserveTimestamps: true });
  await agent.settle(2500);
  await agent.settle(5000);
  await expect([...lines, ...late]);
});

t.test("a folder that was removed during a stop is a gap, and its state goes", async (t) => {
  const { folder, agent, write, expect, expectGaps } = followLog(t, { path: "jobs/*.log" });
  await agent.start();
  const keyOf = (path) => Buffer.from(path.split("/state-")[1] ?? "", "base64url").toString();
  const positions = () => agent.runFiles().filter((path) => keyOf(path).endsWith("/position")).length;
  const lines = ["a", "b", "c"].flatMap((name) => write(2, join(folder, `jobs/${name}.log`)));
  await expect(lines);
  t.equal(positions(), 3);
  await agent.stop();
  fs.rmSync(join(folder, "jobs"), { recursive: true });
  await agent.start();
  await expectGaps(["file_removed"]);
  await expect(lines, ["file_removed"]);
  await waitFor("the state to go", () => (agent.skip(1000), positions() === 0));
});

t.test("files of another file system are waited for, however long it is away", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "disk/*.log" });
  const disk = fs.mkdtempSync("/dev/shm/logferry-test-");
  t.teardown(() => fs.rmSync(disk, { recursive: true }));
  if (fs.statSync(disk).dev === fs.statSync(folder).dev) return t.pass("needs a second file system", { skip: true });
  const mountPoint = join(folder, "disk");
  fs.symlinkSync(disk, mountPoint);
  const lines = write(2, join(disk, "a.log"));
  await agent.start();
  await expect(lines);
  await agent.stop();
  fs.rmSync(mountPoint);
  await agent.start();
  agent.skip(3_600_000);
  await expect(lines);
  fs.symlinkSync(disk, mountPoint);
  agent.skip(60_000);
  await expect([...lines, ...write(1, join(disk, "a.log"))]);
});
