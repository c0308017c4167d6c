import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, createGateway, parseLines, startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";

const PYTHON = `
import logging, logging.handlers, socket, sys
where = sys.argv[1]
address = ("127.0.0.1", int(where)) if where.isdigit() else where
log = logging.getLogger()
log.setLevel(logging.INFO)
log.addHandler(logging.handlers.SysLogHandler(address, socktype=socket.SOCK_STREAM))
log.info("one")
log.error("two")
log.info("three")
try:
    1 / 0
except ZeroDivisionError:
    log.exception("four")
`;

t.test("Python's SysLogHandler gives a record for each message", needs("python3"), async (t) => {
  const sources = {};
  for (const device of ["auto", "syslog"]) {
    sources[`tcp-${device}`] = { type: "tcp", listen: await freePort(), device };
    sources[`unix-${device}`] = { type: "unix", path: join(temporaryFolder(t), "log"), device };
  }
  const gateway = await startGateway(t, { sources });
  for (const [name, { listen, path }] of Object.entries(sources)) {
    t.equal((await cli(t, ["-c", PYTHON, `${listen ?? path}`], { command: "/usr/bin/python3" })).code, 0);
    await gateway.waitForReceived(name, 4);
  }
  const records = await gateway.logs();
  for (const name of Object.keys(sources))
    t.match(
      records.flatMap(({ source, level, message }) => (source === name ? `${level} ${message}` : [])).join("|"),
      /^info one\|error two\|info three\|error four\nTraceback[^|]*division by zero$/,
      name,
    );
});

t.test("records of udp name their sender, and those of tcp when asked to", async (t) => {
  const ports = { udp: await freePort(), bare: await freePort(), tcp: await freePort(), plain: await freePort() };
  const gateway = await startGateway(t, {
    sources: {
      udp: { type: "udp", listen: ports.udp },
      bare: { type: "udp", listen: ports.bare, peer: false },
      tcp: { type: "tcp", listen: ports.tcp, peer: true },
      plain: { type: "tcp", listen: ports.plain },
    },
  });
  const datagrams = [
    ["udp", "127.0.0.2", "hello"],
    ["udp", "127.0.0.3", '{"msg":"hello","peer":"mine"}'],
    ["bare", "127.0.0.2", "hello"],
  ];
  for (const [index, [name, from, text]] of datagrams.entries()) {
    const socket = createSocket("udp4");
    await once(socket.bind(0, from), "listening");
    socket.send(text, ports[name], "127.0.0.1", () => socket.close());
    await gateway.waitForReceived(name, (index % 2) + 1);
  }
  await send(ports.tcp, "\0temp 21.5\r\n\0");
  await send(ports.plain, "\0temp 21.5\r\n\0");
  await gateway.waitForReceived("plain", 1);
  t.strictSame(
    (await gateway.logs()).map(({ message, properties }) => [message, properties]),
    [
      ["hello", { peer: "127.0.0.2" }],
      ["hello", { peer: "127.0.0.3", device_peer: "mine" }],
      ["hello", undefined],
      ["temp 21.5", { peer: "127.0.0.1" }],
      ["temp 21.5", undefined],
    ],
  );
});

t.test("the agent folds repeats and redraws as parse does, also across a kill", async (t) => {
  const port = await freePort();
  const gateway = await startGateway(t, {
    sources: { lan: { type: "tcp", listen: port, fold_repeats: "1h", redraws: "last" } },
  });
  const input = `10%\r100%\r\n${"low\n".repeat(500)}`;
  const shown = (records) => records.map(({ message, properties }) => [message, properties?.repeated]);
  const wanted = [
    ["100%", undefined],
    ["low", undefined],
    ["low", 499],
  ];
  await send(port, input);
  await gateway.waitForStatus("the repeats", ({ sources }) => sources.lan.folded === 499);
  await gateway.agent.stop("SIGKILL");
  await gateway.start();
  t.strictSame(shown(await gateway.logs("--source", "lan")), wanted);
  const { stdout } = await cli(t, ["parse", "-c", gateway.file, "--format", "json"], { input });
  t.strictSame(shown(parseLines(stdout)), wanted);
  t.match((await gateway.cli("logs", "--source", "lan")).stdout, /: low\n.*: low \(repeated 499×\)\n$/);
});

t.test("a plugin's source that an error has ended is started again, and one that goes on is left alone", async (t) => {
  const sources = { loop: { type: "loop" }, timer: { type: "timer" }, hardy: { type: "hardy" } };
  const gateway = createGateway(t, { plugins: ["./own.mjs"], sources });
  writeFileSync(
    join(gateway.folder, "own.mjs"),
    `const fail = () => { throw new Error("oops"); };
    const failsOnce = (type, begin, runs = 0) => ({
      type,
      start: (_, context) => void (runs++ === 0 ? begin() : context.pushDrafts([{ message: "back" }])),
    });
    export default { sources: [
      failsOnce("loop", () => new Promise((resolve) => setTimeout(resolve)).then(fail)),
      failsOnce("timer", () => setTimeout(fail)),
      { type: "hardy", start(_, context) {
        const timer = setInterval(() => fail(context.pushDrafts([{ message: "tick" }])), 500);
        return { close: () => clearInterval(timer) };
      } },
    ] };`,
  );
  await gateway.start();
  await gateway.waitForReceived("loop", 1);
  const status = await gateway.waitForReceived("timer", 1);
  const restarted = { state: "open", restarts: 1 };
  t.match(status.sources, { loop: restarted, timer: restarted, hardy: { state: "open", restarts: undefined } });
  const notes = await gateway.logs("--source", "logferry", "--grep", "failed: oops");
  t.strictSame(notes.map(({ logger }) => logger).sort(), ["loop", "timer"]);
  t.equal(await gateway.agent.stop(), 0);
});
