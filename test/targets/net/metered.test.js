import t from "tap";
import { createUpstream } from "../../support/network.js";
import { bulkyLines } from "../../support/records.js";
import { startSender } from "../../support/upstreams/sender.js";
import { createWire } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

t.jobs = 2;

t.test("upload_budget bounds the bytes that the link carries, across a restart", async (t) => {
  const upstream = await createUpstream(t);
  const wire = await createWire(t, upstream.port);
  await wire.up();
  const gateway = await startSender(t, {
    up: { type: "http", url: `http://127.0.0.1:${wire.port}`, upload_budget: "100KB/day" },
  });
  await gateway.log(bulkyLines(4000));
  await gateway.waitForTarget("up", "the limit", ({ state }) => state === "waiting_for_budget");
  await waitFor("the idle connection to close", () => wire.open.size === 0);
  const { length } = upstream.records;
  await gateway.agent.stop("SIGKILL");
  await gateway.start();
  await gateway.log([{ level: "error", message: "urgent" }]);
  await waitFor("the error", () => upstream.records.length > length);
  t.strictSame(
    upstream.records.slice(length).map(({ message }) => message),
    ["urgent"],
  );
  t.ok(wire.bytes > 70_000 && wire.bytes <= 100_000, `${wire.bytes} bytes carried`);
  t.equal((await gateway.logs()).length, 4001);
});

t.test("a schedule sends only when it fires, and not at shutdown", async (t) => {
  const [never, often, windowed] = [await createUpstream(t), await createUpstream(t), await createUpstream(t)];
  const inHalfAYear = `0 0 1 ${((new Date().getMonth() + 6) % 12) + 1} *`;
  const gateway = await startSender(t, {
    never: { type: "http", url: never.url, schedule: inHalfAYear },
    often: { type: "http", url: often.url, schedule: "* * * * * *", batch: { size: 10, delay: "1h" } },
    windowed: { type: "http", url: windowed.url, schedule: "* * * * * *", schedule_window: "1h" },
  });
  for (const round of [1, 2]) {
    await gateway.log(bulkyLines(25));
    await waitFor("a window", () => often.records.length === 25 * round && windowed.records.length === 25 * round);
  }
  t.strictSame([often.connections, windowed.connections], [2, 1], "the connection closes with the window");
  t.hasStrict((await gateway.status()).targets.never, { state: "waiting_for_schedule", queued: 50 });
  t.equal(await gateway.agent.stop(), 0);
  t.equal(never.connections, 0);
});
