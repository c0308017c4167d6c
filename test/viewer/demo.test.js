import t from "tap";
import { createBoard } from "../../dist/cli/demo/board.js";
import { systemWorld } from "../../dist/platform/world.js";
import { parseLines, start } from "../support/gateway.js";
import { waitFor } from "../support/wait.js";

t.test("the demo serves the viewer at the address that it prints, and its board crashes and reboots", async (t) => {
  const demo = start(t, ["demo", "--for", "18s"]);
  t.teardown(() => demo.stop());
  const [url] = await demo.waitForOutput(/http:\/\/127\.0\.0\.1:\d+\//);
  t.match(await (await fetch(url)).text(), /<title>logferry/);
  const events = async (event) => parseLines(await (await fetch(`${url}v1/logs?event=${event}`)).text());
  await waitFor("a second boot", async () => (await events("boot")).length >= 2);
  const [crash] = await events("crash");
  t.match(crash.message, /^Guru Meditation Error.*\nBacktrace: /s);
  t.equal(await demo.stop("SIGINT"), 0, "an interrupted demo still drains");
  t.match(demo.stdout, /\n(\d{3,}) sent, \1 delivered, 0 lost\n$/);
});

t.test("the demo's count is not fooled by a repeated, changed or missing line", async (t) => {
  const board = await createBoard(systemWorld(() => {}).clock, 60_000);
  t.teardown(() => board.unplug());
  board.start();
  await waitFor("a few lines", () => board.sent > 3);
  board.stop();
  const line = { message: "ESP-IDF v5.3.1 2nd stage bootloader", properties: { uptime_ms: 29 } };
  t.equal(await board.countIn([[]]), 0);
  t.equal(await board.countIn([[line], [line]]), 1);
  t.equal(
    await board.countIn([
      [
        { ...line, message: "ESP-IDF" },
        { ...line, properties: { uptime_ms: 30 } },
      ],
    ]),
    0,
  );
});
