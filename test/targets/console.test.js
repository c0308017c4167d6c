import { closeSync, constants, openSync, readSync } from "node:fs";
import t from "tap";
import { createBoard } from "../support/board.js";
import { startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { asText, bulkyLines } from "../support/records.js";
import { openTarget } from "../support/targets.js";
import { sleep, waitFor } from "../support/wait.js";

async function startConsole(t, options, env, stdio) {
  const port = await freePort();
  const gateway = await startGateway(
    t,
    {
      sources: { apps: { type: "tcp", listen: port, device: "esp-idf" } },
      targets: { screen: { type: "console", layout: "${message}", ...options }, sink: { type: null } },
      rules: [{ source: "apps", write_to: "screen, sink" }],
    },
    { env: { NO_COLOR: "", ...env }, stdio },
  );
  return { gateway, port };
}

async function printed(t, text, options, env) {
  const { gateway, port } = await startConsole(t, options, env);
  await send(port, text);
  await gateway.waitForDrain("screen");
  await gateway.agent.stop();
  return gateway.agent;
}

const COLOURED = {
  color: "always",
  highlight_rows: [{ when: "logger == 'bat'", background: "blue" }],
  highlight_words: [
    { text: "LOW", ignore_case: true, whole_words: true, color: "green" },
    { regex: "\\d+", color: "cyan" },
  ],
};
const LINES = "E (1) app: slow low\nI (2) bat: at 7\nI (3) app: fine\n";

t.test("prints only records to stdout, with what steers a terminal spelled out", async (t) => {
  const { stdout, stderr } = await printed(t, "E (1) app: a\u202eb\n", { header: "head", footer: "foot" });
  t.equal(stdout, "head\na\\u202eb\nfoot\n");
  t.match(stderr, /\bready\b/);
});

t.test("colours by level, by condition and by word", async (t) => {
  const { stdout } = await printed(t, LINES, COLOURED);
  t.equal(stdout.replaceAll("\x1b", "^"), "^[31mslow ^[0m^[32mlow^[0m\n^[39;44mat ^[0m^[36;44m7^[0m\nfine\n");
});

t.test("honours NO_COLOR, and can use stderr", async (t) => {
  const { stdout, stderr } = await printed(t, LINES, { ...COLOURED, stream: "stderr" }, { NO_COLOR: "1" });
  t.equal(stderr, "slow low\nat 7\nfine\n");
  t.match(stdout, /\bready\b/);
});

t.test("colours a terminal unasked, and indents a record's further lines there", async (t) => {
  const { pty } = await createBoard(t);
  const terminal = openSync(pty.path, constants.O_WRONLY | constants.O_NOCTTY);
  t.teardown(() => closeSync(terminal));
  const { port } = await startConsole(t, { layout: "${message}${newline}more" }, { TERM: "xterm" }, ["pipe", terminal]);
  await send(port, "W (1) app: hot\n");
  const buffer = Buffer.alloc(100);
  let length = 0;
  await waitFor("the line", () => {
    try {
      length += readSync(pty.fd, buffer, length, buffer.length - length);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
    return buffer.includes("[0m");
  });
  t.equal(buffer.toString("utf8", 0, length).replaceAll("\r", "").trimEnd(), "\x1b[33mhot\n    more\x1b[0m");
});

t.test("a reader that stalls holds up no other target, and gets each line once", async (t) => {
  const { gateway, port } = await startConsole(t, { timeout: "100ms", retry: { delay: "20ms", max_delay: "50ms" } });
  const text = asText(bulkyLines(5000));
  gateway.agent.child.stdout.pause();
  await send(port, text);
  await gateway.waitForStatus(
    "a stall",
    ({ targets }) => targets.sink.delivered === 5000 && targets.screen.state === "retrying",
  );
  // Timeouts in a row make the batches smaller than the one that is in the pipe.
  await sleep(1000);
  gateway.agent.child.stdout.resume();
  await gateway.waitForDrain("screen");
  await gateway.agent.stop();
  t.ok(gateway.agent.stdout === text);
});

t.test("memory keeps the last N", async (t) => {
  const memory = await openTarget(t, { type: "memory", max_records: 3, layout: "<${message}>" });
  await memory.send("a", "b");
  t.strictSame(memory.lines, ["<a>", "<b>"]);
  await memory.send("c", "d");
  t.strictSame([memory.lines, memory.records.map(({ message }) => message)], [["<b>", "<c>", "<d>"], [..."bcd"]]);
  memory.clear();
  t.strictSame([memory.lines, memory.records], [[], []]);
});
