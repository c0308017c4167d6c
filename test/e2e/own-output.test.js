import { appendFileSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { temporaryFolder } from "../support/folders.js";
import { createGateway } from "../support/gateway.js";
import { asText, numberedLines, sameList } from "../support/records.js";

t.test("a glob over everything reads neither the targets' files, their archives nor the store", async (t) => {
  const top = temporaryFolder(t);
  const [folder, link] = [join(top, "logs"), join(top, "link")];
  mkdirSync(folder);
  symlinkSync(folder, link);
  const archive = { above_size: "1KB" };
  const gateway = createGateway(t, {
    store: { dir: join(folder, "store") },
    sources: {
      all: { type: "file", path: join(folder, "**/*"), device: "plain" },
      named: { type: "file", path: join(folder, "fixed.log") },
    },
    targets: {
      fixed: { type: "file", path: join(link, "fixed.log"), archive },
      // Its pattern fits the input's name too.
      each: { type: "file", path: join(folder, "${level}.log"), archive: { ...archive, compress: true } },
      daily: {
        type: "file",
        path: join(folder, "${shortdate}/day.txt"),
        archive: { ...archive, path: join(folder, "attic/{#}.txt") },
      },
    },
  });
  for (const from of [0, 100]) {
    await gateway.start();
    for (const part of [0, 50]) {
      appendFileSync(join(folder, "app.log"), asText(numberedLines(50, from + part)));
      await gateway.waitForStatus("the lines", ({ sources }) => sources["all.app.log"]?.received >= part + 50);
      for (const target of ["fixed", "each", "daily"]) await gateway.waitForDrain(target);
    }
    const { sources } = await gateway.status();
    t.strictSame(Object.keys(sources), ["all", "all.app.log", "named"]);
    t.match(sources.named.last_error, /FILE_OWN/);
    await gateway.agent.stop();
  }
  t.ok(readdirSync(join(folder, "attic")).length > 2, "there were archives");
  const messages = (await gateway.logs()).map(({ message }) => message);
  sameList(t, messages, numberedLines(200));
});
