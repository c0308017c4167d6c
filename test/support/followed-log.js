/** A folder with a file source on it, numbered lines to write there, and what is expected of the journal. */
import { appendFileSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { createFileAgent } from "./file-agent.js";
import { temporaryFolder } from "./folders.js";
import { asText, gapsIn, numberedLines, sameList } from "./records.js";
import { sleep, waitFor } from "./wait.js";

/** For repeats to show, once all that is wanted has come. */
const AFTERMATH_MS = 60;

/** Longer than a tick of the clock that stamps files. */
export const nextTick = () => sleep(12);

/** Among several files the order is open. */
export function followLog(t, options = {}, { inAnyOrder = options.path?.includes("*") } = {}) {
  const folder = join(temporaryFolder(t), "logs");
  const path = join(folder, "app.log");
  mkdirSync(folder);
  const agent = createFileAgent(t, folder, { path: "app.log", ...options });
  const lines = async () =>
    (await agent.records()).flatMap(({ source, message }) => (source === "logferry" ? [] : message));
  const gaps = async () => gapsIn(await agent.records()).map(({ properties }) => properties.reason);
  const arranged = (list) => (inAnyOrder ? list.toSorted() : list);
  let written = 0;
  return {
    folder,
    path,
    agent,
    write(count, to = path) {
      const more = numberedLines(count, written);
      written += count;
      mkdirSync(dirname(to), { recursive: true });
      appendFileSync(to, asText(more));
      return more;
    },
    expectGaps: (reasons) =>
      waitFor("the gaps", async () => (agent.skip(1000), (await gaps()).length >= reasons.length)),
    async expect(wanted, reasons = []) {
      await waitFor("the lines", async () => (await lines()).length >= wanted.length, 20_000).catch(() => {});
      await sleep(AFTERMATH_MS);
      sameList(t, arranged(await lines()), arranged(wanted), `${wanted.length} lines, each once`);
      t.strictSame(await gaps(), reasons);
    },
  };
}
