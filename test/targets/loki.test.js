/** Loki's habits that lose or double entries, against a stand-in that has them. */
import t from "tap";
import { range } from "../support/records.js";
import { startSender } from "../support/upstreams/sender.js";
import { createLoki } from "../support/upstreams/web.js";

const MINUTE_MS = 60_000;
const NOW = Date.now();
const at = (minutesAgo, message, logger = "a") => ({ time: new Date(NOW - minutesAgo * MINUTE_MS), message, logger });
/** Sixteen hours, a line a minute, in two streams. */
const BACKLOG = range(960).map((index) => at(960 - index, `line ${index}`, "ab"[index % 2]));

async function start(t, settings) {
  const loki = Object.assign(await createLoki(t), settings);
  await loki.up();
  const target = { type: "loki", url: `http://127.0.0.1:${loki.port}`, tenant: "a", labels: { logger: "${logger}" } };
  const gateway = await startSender(t, { up: target });
  const holdsEachOnce = async (records) => {
    await gateway.waitForDrain("up");
    const texts = loki.texts().filter((text) => !text.startsWith("probe"));
    t.strictSame(texts.sort(), records.map(({ message }) => message).sort());
  };
  return { loki, gateway, holdsEachOnce };
}

t.jobs = 3;

t.test("a stream beyond the limit waits, while the others go", async (t) => {
  const { loki, gateway, holdsEachOnce } = await start(t, { maxStreams: 1 });
  const records = [at(0, "first", "a"), at(0, "beyond the limit", "b"), at(0, "last", "a")];
  await gateway.log(records.slice(0, 1));
  await gateway.waitForDrain("up");
  await gateway.log(records.slice(1));
  const status = await gateway.waitForTarget("up", "the limit", ({ last_error }) => /stream limit/.test(last_error));
  t.hasStrict(status, { delivered: 2, queued: 1 });
  loki.maxStreams = 2;
  await holdsEachOnce(records);
});

t.test("a stream that is too far behind loses nothing, and doubles nothing at the edge", async (t) => {
  const { gateway, holdsEachOnce } = await start(t);
  const edge = range(200).map((index) => at(60 + (100 - index) / 6000, `edge ${index}`));
  const rounds = [[at(0, "newest")], [at(180, "far behind"), ...edge, at(0, "other stream", "b")]];
  for (const records of rounds) await gateway.log(records).then(() => gateway.waitForDrain("up"));
  await holdsEachOnce(rounds.flat());
});

t.test("a 400 for a few entries of a backlog doubles none", async (t) => {
  const { gateway, holdsEachOnce } = await start(t);
  const records = [at(20_000, "two weeks old"), ...BACKLOG, at(-60, "ahead")];
  await gateway.log(records.toSpliced(500, 0, at(460, "x".repeat(300_000))));
  await holdsEachOnce([...records, { message: "1 record lost: the upstream refused it" }]);
});

t.test("lost answers double nothing, restamped entries included, also across a kill", async (t) => {
  let pushes = 0;
  const { loki, gateway, holdsEachOnce } = await start(t, { losesAnswer: () => true });
  const records = [...range(50).map((index) => at(NOW / MINUTE_MS - 1, `1970 ${index}`)), ...BACKLOG];
  await gateway.log(records);
  for (const lastAnswered of [0, 40]) {
    loki.losesAnswer = () => ++pushes % 5 === 0 || pushes > lastAnswered;
    await gateway.waitForTarget("up", "lost answers", () => pushes > lastAnswered + 2);
    await gateway.agent.stop("SIGKILL");
    await gateway.start();
  }
  loki.losesAnswer = undefined;
  await holdsEachOnce(records);
});
