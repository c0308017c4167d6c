/** A folder with a file source on it, numbered lines to write there, and what is expected of the journal. */
import { appendFileSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { createFileAgent } from "./file-agent.js";
import { temporaryFolder } from "./folders.js";
import { asText, gapsIn, numberedLines, sameList } from "./records.js";
import { sleep } from "./wait.js";

/** Longer than a tick of the clock that stamps files. */
export const nextTick = () => sleep(12);

/** Among several files the order is open. */
export function followLog(t, options = {}, { inAnyOrder = options.path?.includes("*") } = {}) {
  const folder = join(temporaryFolder(t), "logs");
  const path = join(folder, "app.log");
  mkdirSync(folder);
  const agent = createFileAgent(t, folder, { path: "app.log", ...options }, { isClockStill: true });
  const lines = async () =>
    (await agent.records()).flatMap(({ source, message }) => (source === "logferry" ? [] : message));
  const gaps = async () => gapsIn(await agent.records()).map(({ properties }) => properties.reason);
  const arranged = (list) => (inAnyOrder ? list.toSorted() : list);
  async function passTimeUntil(isDone, mostSeconds) {
    await agent.settle();
    for (let seconds = 0; seconds < mostSeconds && !(await isDone()); seconds++) await agent.settle(1000);
  }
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
    expectGaps: (reasons) => passTimeUntil(async () => (await gaps()).length >= reasons.length, 60),
    async expect(wanted, reasons = []) {
      await passTimeUntil(async () => (await lines()).length >= wanted.length, 20);
      sameList(t, arranged(await lines()), arranged(wanted), `${wanted.length} lines, each once`);
      t.strictSame(await gaps(), reasons);
    },
  };
}
