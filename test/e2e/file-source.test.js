import { appendFileSync, copyFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { temporaryFolder } from "../support/folders.js";
import { createGateway, startGateway } from "../support/gateway.js";
import { waitForState } from "../support/ports.js";
import { asText, gapsIn, messagesOf, numberedLines, sameList } from "../support/records.js";

function createLog(t, options) {
  const path = join(temporaryFolder(t), "app.log");
  const gateway = createGateway(t, { sources: { app: { type: "file", path, device: "plain", ...options } } });
  let written = 0;
  return {
    path,
    gateway,
    write(count, to = path) {
      appendFileSync(to, asText(numberedLines(count, written)));
      written += count;
    },
    /** Does something that the agent gets no chance to see halfway. */
    unseen(act) {
      gateway.agent.child.kill("SIGSTOP");
      act();
      gateway.agent.child.kill("SIGCONT");
    },
    async check(title) {
      const records = await gateway.logs();
      sameList(t, messagesOf(records, "app"), numberedLines(written), title);
      t.strictSame(gapsIn(records), []);
    },
  };
}

t.test("a file is followed through renames, copies and truncation", async (t) => {
  const { path, gateway, write, unseen, check } = createLog(t);
  write(20_000);
  await gateway.start();
  await gateway.waitForReceived("app", 20_000);

  renameSync(path, `${path}.1`);
  writeFileSync(path, "");
  write(5, `${path}.1`);
  write(5);
  await gateway.waitForReceived("app", 20_010);
  write(5, `${path}.1`);
  await gateway.waitForReceived("app", 20_015);

  rmSync(`${path}.1`);
  unseen(() => {
    write(5);
    copyFileSync(path, `${path}.1`);
    writeFileSync(path, "");
    write(100);
  });
  await gateway.waitForReceived("app", 20_120);
  unseen(() => {
    writeFileSync(path, "");
    write(200);
  });
  await gateway.waitForReceived("app", 20_320);
  await check("each line once, in order, though the file grew past its old length");
});

t.test("after a kill it resumes in mid-line, and catches up on rotations that it missed", async (t) => {
  const { path, gateway, write, check } = createLog(t, { unended_after: "3s" });
  write(10);
  await gateway.start();
  await gateway.waitForReceived("app", 10);
  await gateway.agent.stop("SIGKILL");
  write(10);
  renameSync(path, `${path}.2`);
  write(10, `${path}.1`);
  write(10);
  appendFileSync(path, "half of");
  await gateway.start();
  await gateway.waitForReceived("app", 30);
  await gateway.agent.stop();
  await check("nothing twice, and nothing missed");

  appendFileSync(path, " a line\nand one with no end");
  await gateway.start();
  await gateway.waitForReceived("app", 2);
  t.strictSame(messagesOf(await gateway.logs(), "app").slice(40), ["half of a line", "and one with no end"]);
});

t.test("a writer that stays on the rotated file is followed there, across a restart too", async (t) => {
  const { path, gateway, write, check } = createLog(t);
  write(3);
  await gateway.start();
  await gateway.waitForReceived("app", 3);
  await gateway.agent.stop();
  renameSync(path, `${path}-previous`);
  writeFileSync(path, "");
  await gateway.start();
  write(3, `${path}-previous`);
  await gateway.waitForReceived("app", 3);
  write(3);
  await gateway.waitForReceived("app", 6);
  await check("both files");
});

t.test("from: end skips only at the first start, and a file replaced meanwhile is a gap", async (t) => {
  const { path, gateway } = createLog(t, { from: "end" });
  writeFileSync(path, "history\n");
  await gateway.start();
  appendFileSync(path, "news\n");
  await gateway.waitForReceived("app", 1);
  await gateway.agent.stop();
  rmSync(path);
  writeFileSync(path, "another file, and a longer one\n");
  await gateway.start();
  await gateway.waitForReceived("app", 1);
  t.strictSame(
    (await gateway.logs()).map((record) => record.properties?.reason ?? record.message),
    ["news", "file_replaced", "another file, and a longer one"],
  );
});

t.test("absent files and folders are waited for, by name or by glob", async (t) => {
  const folder = temporaryFolder(t);
  const [late, one] = [join(folder, "a/b/late.txt"), join(folder, "apps/one[1]/out.log")];
  const gateway = await startGateway(t, {
    sources: {
      late: { type: "file", path: late, from: "end" },
      apps: { type: "file", path: join(folder, "apps/*/out.log") },
      folder: { type: "file", path: folder },
    },
  });
  t.match((await gateway.status()).sources, {
    late: { state: "waiting", last_error: /FILE_ABSENT/ },
    folder: { state: "waiting", last_error: /not a plain file/ },
  });
  for (const path of [late, one]) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, "first line\n");
  }
  await waitForState(gateway, "apps.one_1_-out.log", "open");
  await t.resolves(gateway.waitForReceived("apps.one_1_-out.log", 1));
  await t.resolves(gateway.waitForReceived("late", 1));
});

t.test("a UTF-16 file resumes on a whole character", async (t) => {
  const { path, gateway } = createLog(t, { encoding: "utf-16" });
  for (const text of ["\ufeffgrüße\r\n", "später\r\n"]) {
    appendFileSync(path, text, "utf16le");
    await gateway.start();
    await gateway.waitForReceived("app", 1);
    await gateway.agent.stop();
  }
  t.strictSame(messagesOf(await gateway.logs(), "app"), ["grüße", "später"]);
});
