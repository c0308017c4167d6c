import * as fs from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import t from "tap";
import { crc32 } from "../../../dist/platform/crc32.js";
import { followLog, nextTick } from "../../support/followed-log.js";
import { asText, numberedLines } from "../../support/records.js";
import { sleep } from "../../support/wait.js";

const HEADER = "time,sensor,value\n";

const ROTATIONS = {
  rename: (path, to) => (fs.renameSync(path, to), fs.writeFileSync(path, "")),
  copytruncate: (path, to) => (fs.copyFileSync(path, to), fs.truncateSync(path)),
  // As Python's handlers do it: the packed file has a time of its own.
  pack(path, to) {
    fs.writeFileSync(`${to}.gz`, gzipSync(fs.readFileSync(path)));
    fs.rmSync(path);
    fs.writeFileSync(path, "");
  },
};

for (const [how, rotate] of Object.entries(ROTATIONS)) {
  t.test(`files with one header are told apart after a stop at the header (${how})`, async (t) => {
    const { path, agent, write, expect } = followLog(t);
    fs.writeFileSync(path, `${HEADER}history\n`);
    rotate(path, `${path}-20260101`);
    fs.appendFileSync(path, HEADER);
    await agent.start();
    await expect([HEADER.trim()]);
    await agent.stop();
    const lines = [HEADER.trim()];
    for (const day of [2, 3, 4]) {
      lines.push(...write(500), HEADER.trim());
      rotate(path, `${path}-2026010${day}`);
      fs.appendFileSync(path, HEADER);
    }
    await agent.start();
    await expect(lines);
  });

  t.test(`a link's file is followed in its own folder (${how})`, async (t) => {
    const { folder, path, agent, write, expect } = followLog(t);
    const real = join(folder, "a/b/real.txt");
    fs.mkdirSync(join(folder, "a/b"), { recursive: true });
    fs.symlinkSync("a/b/real.txt", path);
    const lines = write(3);
    await agent.start();
    await expect(lines);
    await agent.stop();
    lines.push(...write(100));
    rotate(real, `${real}.1`);
    await agent.start();
    await expect([...lines, ...write(3)]);
  });

  t.test(`olddir names a folder that is far away (${how})`, async (t) => {
    const { folder, path, agent, write, expect } = followLog(t, { olddir: "far/away" });
    fs.mkdirSync(join(folder, "far/away"), { recursive: true });
    fs.writeFileSync(path, "");
    await agent.start();
    await agent.stop();
    const lines = write(5);
    rotate(path, join(folder, "far/away/app.log.1"));
    await agent.start();
    await expect([...lines, ...write(5)]);
  });

  t.test(`a position of the first format is taken over (${how})`, async (t) => {
    const { path, agent, write, expect } = followLog(t);
    write(5, `${path}-20260101`);
    write(200);
    const read = fs.readFileSync(path);
    const position = { inode: fs.statSync(path).ino, offset: read.length, checksum: crc32(read.subarray(-1024)) };
    const lines = write(5);
    rotate(path, `${path}-20260102`);
    lines.push(...write(5));
    rotate(path, `${path}-20260103`);
    await agent.start((journal) => journal.state.slot("source/app/position").set({ path, position }));
    await expect([...lines, ...write(5)]);
  });
}

t.test("a link that is pointed at a new file each day leaves none unfinished", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  fs.symlinkSync("monday", path);
  const lines = write(3);
  await agent.start();
  await agent.stop();
  lines.push(...write(3));
  fs.rmSync(path);
  fs.symlinkSync("tuesday", path);
  await agent.start();
  await expect([...lines, ...write(3)]);
});

t.test("a file renamed into a folder beside its own is found, and so are those after it", async (t) => {
  const { folder, agent, write, expect } = followLog(t, { path: "now/app.log" });
  for (const name of ["now", "then"]) fs.mkdirSync(join(folder, name));
  const path = join(folder, "now/app.log");
  const lines = write(3, path);
  await agent.start();
  await agent.stop();
  for (const number of [2, 1]) {
    lines.push(...write(3, path));
    fs.renameSync(path, join(folder, `then/app.log.${number}`));
  }
  await agent.start();
  await expect([...lines, ...write(3, path)]);
});

t.test("a replacement with the same bytes and more is read on, running or not", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(100);
  await agent.start();
  for (const isStopped of [false, true, false]) {
    await expect(lines);
    if (isStopped) await agent.stop();
    fs.copyFileSync(path, `${path}.tmp`);
    lines.push(...write(1, `${path}.tmp`));
    fs.renameSync(`${path}.tmp`, path);
    if (isStopped) await agent.start();
  }
  await expect(lines);
});

t.test("the hole that a writer without O_APPEND leaves is skipped, and a line across it is whole", async (t) => {
  const { path, agent, expect } = followLog(t);
  const fd = fs.openSync(path, "w");
  t.teardown(() => fs.closeSync(fd));
  const lines = numberedLines(20_000);
  fs.writeSync(fd, `${asText(lines)}cut in`);
  await agent.start();
  await expect(lines);
  ROTATIONS.copytruncate(path, `${path}.1`);
  fs.writeSync(fd, " two\nafter\n");
  await expect([...lines, "cut in two", "after"]);
});

t.test("reading that got ahead of the copy repeats nothing at the truncation", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(50);
  await agent.start();
  fs.copyFileSync(path, `${path}.1`);
  await expect((lines.push(...write(5)), lines));
  fs.truncateSync(path);
  await expect([...lines, ...write(5)]);
});

t.test("a start in the middle of a second copytruncate reads its lines once", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(5);
  await agent.start();
  await agent.stop();
  ROTATIONS.copytruncate(path, `${path}.2`);
  lines.push(...write(5));
  fs.copyFileSync(path, `${path}.1`);
  await agent.start();
  await expect(lines);
  fs.truncateSync(path);
  await expect([...lines, ...write(5)]);
});

t.test("a stop between the first copy and its truncation, with no line read, is no gap", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  fs.writeFileSync(path, "");
  await agent.start();
  await agent.stop();
  fs.appendFileSync(path, "cut in");
  await nextTick();
  fs.copyFileSync(path, `${path}.1`);
  await agent.start();
  await agent.stop();
  fs.writeFileSync(path, " two\n");
  await agent.start();
  await expect(["cut in two", ...write(1)]);
});

for (const before of [0, 3]) {
  t.test(`a copy of half a line is not taken for one of the live file (${before} lines before)`, async (t) => {
    const { path, agent, write, expect } = followLog(t);
    fs.writeFileSync(path, "");
    await agent.start();
    await agent.stop();
    const lines = write(before);
    for (const [at, text] of ["", "same", " old\n"].entries()) {
      fs.appendFileSync(path, text);
      ROTATIONS.copytruncate(path, `${path}-2026010${at}`);
    }
    fs.appendFileSync(path, "same again\n");
    await agent.start();
    await expect([...lines, "same old", "same again"]);
  });
}

t.test("a neighbour that is only named like a rotated file is left alone", async (t) => {
  const { folder, path, agent, write, expect } = followLog(t);
  const lines = write(3);
  write(3, join(folder, "app.1.log"));
  await agent.start();
  await expect(lines);
  for (const name of ["app.1.log", "app.2.log"]) write(3, join(folder, name));
  await expect((lines.push(...write(1)), lines));
  ROTATIONS.rename(path, `${path}.1`);
  await expect([...lines, ...write(3)]);
});

t.test("lines that reach a rotated file long after are read too", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(3);
  await agent.start();
  ROTATIONS.rename(path, `${path}.1`);
  await expect((lines.push(...write(3)), lines));
  await agent.settle(60_000);
  await expect([...lines, ...write(3, `${path}.1`)]);
});

t.test("late lines are read from a file that was still empty when it was first seen, already rotated", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(3);
  await agent.start();
  await expect(lines);
  fs.renameSync(path, `${path}.2`);
  fs.writeFileSync(`${path}.1`, "");
  lines.push(...write(3));
  await expect(lines);
  lines.push(...write(3, `${path}.1`));
  agent.skip(5000);
  await expect(lines);
});

t.test("an unended line waits a minute, so a secret in it is redacted whole", async (t) => {
  const { path, agent, expect } = followLog(t, { redact: "token=\\w+" });
  fs.writeFileSync(path, "first\nlogin token=abc");
  await agent.start();
  await expect(["first"]);
  agent.skip(55_000);
  await expect(["first"]);
  fs.appendFileSync(path, "def ok\nno end");
  await expect(["first", "login [redacted] ok"]);
  agent.skip(61_000);
  await expect(["first", "login [redacted] ok", "no end"]);
});

t.test("a long line is held back whole too, and from: end does not begin in mid-line", async (t) => {
  const { path, agent, expect } = followLog(t, { from: "end", max_line: "1MiB" });
  fs.writeFileSync(path, "history\nhalf");
  await agent.start();
  fs.appendFileSync(path, "x".repeat(200_000));
  await expect([]);
  agent.skip(30_000);
  await expect([]);
  fs.appendFileSync(path, "\n");
  await expect([`half${"x".repeat(200_000)}`]);
});

t.test("a deleted file is read to its end, the unended line included", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(3);
  await agent.start();
  await expect(lines);
  lines.push(...write(3));
  fs.appendFileSync(path, "last words");
  fs.rmSync(path);
  await expect(lines);
  agent.skip(61_000);
  await expect([...lines, "last words"]);
});

t.test("what cannot be had any more is a gap", async (t) => {
  const harms = {
    file_replaced: (path) => fs.rmSync(`${path}.2`),
    file_unreadable(path) {
      fs.writeFileSync(`${path}.1.gz`, gzipSync(fs.readFileSync(`${path}.1`)).subarray(0, 12));
      fs.rmSync(`${path}.1`);
    },
  };
  for (const [reason, harm] of Object.entries(harms)) {
    const { path, agent, write, expect, expectGaps } = followLog(t);
    const first = write(3);
    await agent.start();
    await expect(first);
    await agent.stop();
    const rotated = [2, 1].map((number) => [write(3), ROTATIONS.rename(path, `${path}.${number}`)][0]);
    const lines = [...first, ...rotated[reason === "file_replaced" ? 1 : 0], ...write(3)];
    harm(path);
    await agent.start();
    await expectGaps([reason]);
    await expect(lines, [reason]);
  }
});

for (const [how, rotate] of Object.entries(ROTATIONS)) {
  t.test(`a stop at an empty file whose lines are then rotated out of reach is a gap (${how})`, async (t) => {
    const { folder, path, agent, write, expect } = followLog(t);
    const rotateKeepingOne = (day) => {
      for (const name of fs.readdirSync(folder)) if (name !== "app.log") fs.rmSync(join(folder, name));
      rotate(path, `${path}-2026010${day}`);
    };
    write(3);
    rotateKeepingOne(1);
    await agent.start();
    await agent.stop();
    const [, kept] = [2, 3].map((day) => [write(day * 10), rotateKeepingOne(day)][0]);
    await agent.start();
    await expect([...kept, ...write(3)], ["file_replaced"]);
  });
}

t.test("a copy of an empty file's lines that cannot be unpacked is a gap", async (t) => {
  const { path, agent, write, expect, expectGaps } = followLog(t);
  fs.writeFileSync(path, "");
  await agent.start();
  await agent.stop();
  fs.writeFileSync(`${path}.1.xz`, "packed lines");
  const lines = write(3);
  await agent.start();
  await expectGaps(["file_unreadable"]);
  await expect(lines, ["file_unreadable"]);
});

t.test("an open file that is rotated out of reach is not taken for the next with its header", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  fs.writeFileSync(path, HEADER);
  await agent.start();
  await expect([HEADER.trim()]);
  const lines = [HEADER.trim()];
  for (let round = 0; round < 2; round++) {
    lines.push(...write(3), HEADER.trim());
    fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, HEADER);
  }
  await expect(lines);
});

t.test("a kill at any write repeats no line", async (t) => {
  const { agent, write, expect } = followLog(t);
  const lines = write(1);
  for (let atWrite = 0; atWrite < 8; atWrite++) {
    await agent.start();
    await expect(lines);
    agent.killAtWrite(atWrite);
    while (agent.isRunning) {
      lines.push(...write(20));
      await sleep(30);
    }
  }
  await agent.start();
  await expect(lines);
});

t.test(
  "a kill at any write repeats no line, though an earlier file gets late ones before the next start",
  async (t) => {
    const { path, agent, write, expect } = followLog(t, {}, { inAnyOrder: true });
    const lines = write(1);
    await agent.start();
    ROTATIONS.rename(path, `${path}.1`);
    for (let atWrite = 0; atWrite < 5; atWrite++) {
      await expect(lines);
      agent.killAtWrite(atWrite);
      while (agent.isRunning) {
        lines.push(...write(20));
        await nextTick();
      }
      lines.push(...write(3, `${path}.1`));
      await agent.start();
    }
    await expect(lines);
  },
);

t.test("a stop in the middle of a long hole does not cut the line across it", async (t) => {
  for (const turns of [2, 5, 10, 20]) {
    const { path, agent, expect } = followLog(t);
    fs.writeFileSync(path, "");
    await agent.start();
    await agent.stop();
    fs.writeFileSync(`${path}.1`, "cut in");
    fs.truncateSync(path, 2_000_000);
    fs.appendFileSync(path, " two\n");
    await agent.start();
    // It skips 64 KiB in each turn of the event loop.
    for (let turn = 0; turn < turns; turn++) await setImmediate();
    await agent.start();
    await expect(["cut in two"]);
  }
});
