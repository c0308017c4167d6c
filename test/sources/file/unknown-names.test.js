/** Rotation to names that say nothing by themselves. */
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { basename, join } from "node:path";
import t from "tap";
import { needs } from "../../support/debian.js";
import { followLog, nextTick } from "../../support/followed-log.js";
import { gapsIn } from "../../support/records.js";

t.jobs = 4;

/** `N` in the options stands for the number of the rotation. */
function createRotator(path, options) {
  const config = join(path, "../../rotate.conf");
  let number = 10;
  return async () => {
    const lines = options.replace("N", number++).replaceAll(", ", "\n");
    fs.writeFileSync(config, `${path} {\nrotate 99\ndateext\n${lines}\n}\n`, { mode: 0o644 });
    execFileSync("/usr/sbin/logrotate", ["--force", "--state", `${config}.state`, config]);
    await nextTick();
  };
}

const namedInGaps = async (agent) =>
  gapsIn(await agent.records()).flatMap(({ properties }) => properties.paths.map((path) => basename(path)));

for (const naming of [
  "dateformat -%Y-weekN",
  "dateformat .dayN, extension .log",
  "dateformat -backup-%sN, olddir old",
]) {
  for (const mode of ["create", "create, compress", "copytruncate", "copytruncate, compress, delaycompress"]) {
    t.test(`rotations during a stop leave nothing out (${naming}, ${mode})`, needs("logrotate"), async (t) => {
      const { folder, path, agent, write, expect } = followLog(t);
      fs.mkdirSync(join(folder, "old"));
      const rotate = createRotator(path, `${naming}, ${mode}`);
      write(3);
      await rotate();
      const lines = write(3);
      await agent.start();
      // The second stop is at an empty file, when the names are known.
      for (let stops = 0; stops < 2; stops++) {
        await expect(lines);
        await agent.stop();
        for (const name of ["app-worker2.log", "app.log.err1", "app-error.log.1"]) write(3, join(folder, name));
        for (let count = 0; count < 3; count++) await (lines.push(...write(3)), rotate());
        await agent.start();
      }
      await expect([...lines, ...write(3)]);
    });
  }
}

/** Renames the log to each name in turn, during a stop. Gives the lines of each file, the live one's last. */
async function renameInTurn({ folder, path, agent, write, expect }, names) {
  const files = [write(3)];
  await agent.start();
  await expect(files[0]);
  await agent.stop();
  for (const name of names) {
    files.at(-1).push(...write(3));
    fs.renameSync(path, join(folder, name));
    await nextTick();
    files.push(write(3));
  }
  await agent.start();
  return files;
}

for (const names of [
  ["app.log-2026-Jan-31", "app.log-2026-Feb-01", "app.log-2026-Feb-02"],
  ["app.log-Mon-20261221", "app.log-Tue-20261222", "app.log-Wed-20261223"],
  ["app-30November2026.log", "app-01December2026.log", "app-02December2026.log"],
  ["app.log.1-9f3a11c0", "app.log.2-0be477aa", "app.log.3-c4d2e1f7"],
])
  t.test(`names such as ${names[0]} are learnt, though their words change`, async (t) => {
    const log = followLog(t);
    await log.expect((await renameInTurn(log, names)).flat());
  });

t.test("files whose names change in a way that is not known are named in a gap", async (t) => {
  const log = followLog(t);
  const names = ["app.log-31-janvier", "app.log-01-fevrier", "app.log-02-fevrier"];
  const files = await renameInTurn(log, names);
  await log.expect([...files[0], ...files[3]], ["file_unreadable"]);
  t.strictSame(await namedInGaps(log.agent), names.slice(1));
});

t.test("files that an empty log may have been copied to are named in one gap", needs("logrotate"), async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const rotate = createRotator(path, "dateformat .dayN, copytruncate");
  write(3);
  await rotate();
  await agent.start();
  await agent.stop();
  for (let count = 0; count < 2; count++) await (write(3), rotate());
  const lines = write(3);
  for (let count = 0; count < 2; count++) {
    await agent.start();
    await expect(lines, ["file_unreadable"]);
  }
  t.strictSame(await namedInGaps(agent), ["app.log.day11", "app.log.day12"]);
});

t.test("a neighbour with the same header is named in a gap, and not taken for a rotated file", async (t) => {
  const { folder, path, agent, write, expect } = followLog(t);
  fs.writeFileSync(path, "time,sensor,value\n");
  await agent.start();
  await expect(["time,sensor,value"]);
  await agent.stop();
  fs.copyFileSync(path, join(folder, "app-worker2.log"));
  for (const name of ["app-worker2.log", "app-other3.log"]) write(3, join(folder, name));
  const lines = ["time,sensor,value", ...write(3)];
  await agent.start();
  await expect(lines, ["file_unreadable"]);
  t.strictSame(await namedInGaps(agent), ["app-worker2.log"]);
});

/** Follows a link to the first name. `moveOn` writes to each of some names in turn, and points the link at the last. */
async function followLink(t, first) {
  const log = followLog(t);
  const moveOn = async (...names) => {
    const lines = [];
    for (const name of names) await (lines.push(log.write(3, join(log.folder, name))), nextTick());
    fs.symlinkSync(names.at(-1), `${log.path}-new`);
    fs.renameSync(`${log.path}-new`, log.path);
    return lines;
  };
  const lines = (await moveOn(...first)).at(-1);
  await log.agent.start();
  await log.expect(lines);
  return { ...log, lines, moveOn };
}

for (const names of [
  ["app-a.log", "app-f.log", "app-g.log", "app-b.log", "app-k.log"],
  ["run-7.log", "run-8.log", "run-9.log", "run-10.log", "run-11.log"],
  ["boot-0c1d.log", "boot-3f9a.log", "boot-beef.log", "boot-1207.log", "boot-77e0.log"],
]) {
  t.test(`a link that moves on during a stop leaves no target out (${names[1]})`, async (t) => {
    const { folder, agent, write, expect, lines, moveOn } = await followLink(t, names.slice(0, 2));
    await agent.stop();
    write(3, join(folder, "other-9.log"));
    lines.push(...(await moveOn(...names.slice(1))).flat());
    await agent.start();
    await expect(lines);
    await agent.start();
    await expect([...lines, ...write(3)]);
  });
}

t.test("a link's earlier targets are read though they have been packed", async (t) => {
  const { folder, agent, expect, lines, moveOn } = await followLink(t, ["run-1.log"]);
  await agent.stop();
  lines.push(...(await moveOn("run-1.log", "run-2.log", "run-3.log")).flat());
  execFileSync("gzip", ["run-1.log", "run-2.log"], { cwd: folder });
  await agent.start();
  await expect(lines);
});

t.test("a file that was written alongside a link's targets is named in a gap, and not read", async (t) => {
  const { agent, expect, lines, moveOn } = await followLink(t, ["run-2.log", "run-1.log"]);
  await agent.stop();
  const [first, , second, last] = await moveOn("run-1.log", "run-2.log", "run-3.log", "run-4.log");
  await agent.start();
  await expect([...lines, ...first, ...second, ...last], ["file_unreadable"]);
  t.strictSame(await namedInGaps(agent), ["run-2.log"]);
});

t.test("files between a link's targets are named in a gap if the names have no pattern", async (t) => {
  const { agent, expect, lines, moveOn } = await followLink(t, ["red", "green"]);
  await agent.stop();
  const [, , last] = await moveOn("blue", "notes.txt", "pink");
  await agent.start();
  await expect([...lines, ...last], ["file_unreadable"]);
  t.strictSame(await namedInGaps(agent), ["blue"]);
});

t.test("a link's targets are named in a gap if they were written before the clock was set", async (t) => {
  const { folder, agent, expect, lines, moveOn } = await followLink(t, ["boot-1.log"]);
  await agent.stop();
  const [, last] = await moveOn("boot-2.log", "boot-3.log");
  fs.utimesSync(join(folder, "boot-2.log"), 60, 60);
  await agent.start();
  await expect([...lines, ...last], ["file_unreadable"]);
  t.strictSame(await namedInGaps(agent), ["boot-2.log"]);
});

t.test("renames to numbered names of another kind leave nothing out", async (t) => {
  const { folder, path, agent, write, expect } = followLog(t);
  write(3, join(folder, "saved-1.txt"));
  await nextTick();
  const lines = write(3);
  await agent.start();
  await agent.stop();
  for (const number of [2, 3, 4]) {
    await nextTick();
    fs.renameSync(path, join(folder, `saved-${number}.txt`));
    lines.push(...write(3));
  }
  await agent.start();
  await expect(lines);
});

t.test("a link that moves on by folders leaves none out", async (t) => {
  const { folder, agent, write, expect, lines, moveOn } = await followLink(t, ["run-1/out.log", "run-2/out.log"]);
  await agent.stop();
  write(3, join(folder, "run-9/other.log"));
  lines.push(...(await moveOn("run-2/out.log", "run-3/out.log", "run-4/out.log")).flat());
  await agent.start();
  await expect(lines);
});

t.test("rotated files of a target that came and went during a stop are named in a gap", async (t) => {
  const { agent, expect, lines, moveOn } = await followLink(t, ["run-1.log"]);
  await agent.stop();
  const [, second, last] = await moveOn("run-2.log.1", "run-2.log", "run-3.log");
  await agent.start();
  await expect([...lines, ...second, ...last], ["file_unreadable"]);
  t.strictSame(await namedInGaps(agent), ["run-2.log.1"]);
});

t.test("a copy with words in its name that is packed before a glob opens it is no gap", async (t) => {
  const { path, agent, write, expect } = followLog(t, { path: "app*" });
  const lines = write(3);
  await agent.start();
  await expect(lines);
  for (const day of ["05", "06"]) {
    fs.copyFileSync(path, `${path}.day${day}`);
    fs.truncateSync(path);
    execFileSync("gzip", [`${path}.day${day}`]);
    lines.push(...write(3));
  }
  await expect(lines);
});
