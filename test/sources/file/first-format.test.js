/** A position of the first format that fits any file of the log, and a log that is copied and truncated since. */
import * as fs from "node:fs";
import { gzipSync } from "node:zlib";
import t from "tap";
import { crc32 } from "../../../dist/platform/crc32.js";
import { followLog } from "../../support/followed-log.js";
import { sleep } from "../../support/wait.js";

const LAST_WEEK = new Date(Date.now() - 7 * 86_400_000);

function setUp(t, header) {
  const log = followLog(t);
  const { path, agent } = log;
  fs.writeFileSync(path, header);
  const position = { inode: fs.statSync(path).ino, offset: header.length, checksum: crc32(Buffer.from(header)) };
  let day = 0;
  return {
    ...log,
    async rotate() {
      await sleep(20);
      fs.copyFileSync(path, `${path}-2026010${++day}`);
      fs.writeFileSync(path, header);
    },
    upgrade: () =>
      agent.start((journal) => {
        journal.state.slot("source/app/position").set({ path, position });
        journal.append([{ level: "info", message: "another part starts first" }], "logferry");
      }),
  };
}

t.test("what was rotated after the last record is read, from the header on", async (t) => {
  const { agent, write, expect, rotate, upgrade } = setUp(t, "header\n");
  write(3);
  await rotate();
  await agent.start();
  await expect(["header"]);
  await agent.stop();
  const lines = ["header", ...write(5), "header"];
  await rotate();
  await upgrade();
  await expect(lines);
});

for (const wasCopied of ["before", "after"]) {
  t.test(`at an empty file, a copy of read lines made ${wasCopied} the last record is not read again`, async (t) => {
    const { path, agent, write, expect, rotate, upgrade } = setUp(t, "");
    const lines = write(3);
    await agent.start();
    await expect(lines);
    await agent.stop();
    await rotate();
    if (wasCopied === "before") fs.utimesSync(`${path}-20260101`, LAST_WEEK, LAST_WEEK);
    lines.push(...write(5));
    await rotate();
    await upgrade();
    await expect([...lines, ...write(1)]);
  });
}

t.test("a copy that the journal cannot tell about is a gap", async (t) => {
  const { path, agent, write, expect, rotate, upgrade } = setUp(t, "");
  const lines = write(3);
  await agent.start();
  await expect(lines);
  await agent.stop();
  fs.truncateSync(path);
  write(5);
  await rotate();
  lines.push(...write(5));
  await rotate();
  await upgrade();
  await expect(lines, ["file_replaced"]);
});

t.test("an empty file that was renamed and packed is read, if the source has stored nothing", async (t) => {
  const { path, agent, write, expect, upgrade } = setUp(t, "");
  await agent.start((journal) => journal.append([{ level: "info", message: "ran" }], "logferry"));
  await agent.stop();
  await sleep(20);
  const lines = write(5);
  fs.writeFileSync(`${path}.1.gz`, gzipSync(fs.readFileSync(path)));
  fs.writeFileSync(`${path}-next`, "");
  fs.renameSync(`${path}-next`, path);
  await upgrade();
  await expect([...lines, ...write(1)]);
});
