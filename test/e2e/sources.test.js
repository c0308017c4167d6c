import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { chmodSync, copyFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import t from "tap";
import { createBoard } from "../support/board.js";
import { needsRoot } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, createGateway, parseLines, startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { asText, messagesOf, numberedLines, sameList } from "../support/records.js";

for (const [host, family] of [
  ["127.0.0.1", "udp4"],
  ["::1", "udp6"],
]) {
  t.test(`tcp and udp listen on ${host}`, async (t) => {
    const port = await freePort();
    const listen = family === "udp6" ? `[${host}]:${port}` : `${host}:${port}`;
    const gateway = await startGateway(t, {
      sources: { stream: { type: "tcp", listen }, packets: { type: "udp", listen } },
    });
    await send({ host, port }, "one\r\ntwo, with no end");
    const socket = createSocket(family);
    socket.send("three", port, host, () => socket.close());
    await gateway.waitForStatus(
      "all",
      ({ sources }) => sources.stream.received === 2 && sources.packets.received === 1,
    );
    const records = await gateway.logs();
    t.strictSame(
      [messagesOf(records, "stream"), messagesOf(records, "packets")],
      [["one", "two, with no end"], ["three"]],
    );
  });
}

t.test("connections to a unix socket keep their lines apart, and a prompt is taken after a silence", async (t) => {
  const path = join(temporaryFolder(t), "new/apps.sock");
  const gateway = await startGateway(t, { sources: { apps: { type: "unix", path, min_level: "info" } } });
  const slow = connect(path);
  t.teardown(() => slow.destroy());
  await once(slow, "connect");
  slow.write("login: ");
  await send({ path }, "D (1) spi: too fine\nwhole\n");
  const { sources } = await gateway.waitForReceived("apps", 2);
  t.strictSame(messagesOf(await gateway.logs(), "apps").sort(), ["login: ", "whole"]);
  t.equal(sources.apps.filtered, 1);

  await gateway.agent.stop("SIGKILL");
  await gateway.start();
  await send({ path }, "again\n");
  t.match(
    await gateway.waitForReceived("apps", 1),
    { sources: { apps: { state: "listening" } } },
    "a stale socket is replaced",
  );
});

t.test("a serial port is waited for, set up as configured, and reopened", async (t) => {
  const board = await createBoard(t);
  board.unplug();
  const radio = { type: "serial", path: board.path, baud: 57600, stop_bits: 2, flow_control: "hardware" };
  const gateway = await startGateway(t, { sources: { radio } });
  const waitForState = (state) => gateway.waitForStatus(state, ({ sources }) => sources.radio.state === state);
  for (const count of [1, 2]) {
    await waitForState("waiting");
    await board.plug();
    await waitForState("open");
    t.match(
      execFileSync("stty", ["-a", "-F", board.path], { encoding: "utf8" }),
      /speed 57600 baud.* -hupcl cstopb.* crtscts/s,
    );
    await board.write(`life ${count}\r\n`);
    await gateway.waitForReceived("radio", count);
    board.unplug();
  }
  await waitForState("waiting");
  t.strictSame(
    (await gateway.logs()).map((record) => record.event ?? record.message),
    ["attach", "life 1", "detach", "attach", "life 2", "detach"],
  );
});

t.test(
  "an unprivileged user is told the mend for a forbidden folder and port, and the port is retried",
  needsRoot(),
  async (t) => {
    const board = await createBoard(t);
    const gateway = createGateway(t, { sources: { radio: { type: "serial", path: board.path } } });
    const nobody = { uid: 65534, gid: 65534, command: join(gateway.folder, "logferry") };
    copyFileSync(BINARY, nobody.command);
    const folders = [gateway.folder, dirname(gateway.store.run_dir), dirname(board.path)];
    for (const folder of folders) chmodSync(folder, 0o755);
    const refused = await cli(t, ["run", "-c", gateway.file], nobody);
    t.match(refused, {
      code: 2,
      stderr: /yaml:\d+:\d+: store\.dir: cannot write .*permission denied.*chown.*\n.*store\.run_dir/,
    });

    for (const folder of folders) chmodSync(folder, 0o777);
    chmodSync(board.pty.path, 0o600);
    await gateway.start(nobody);
    t.match((await gateway.status()).sources.radio, {
      state: "waiting",
      last_error: /permission denied.*dialout.*SERIAL_DENIED/,
    });
    chmodSync(board.pty.path, 0o666);
    await t.resolves(gateway.waitForStatus("the port", ({ sources }) => sources.radio.state === "open"));
  },
);

t.test("the http source seals before it answers, and drops repeats even after a power cut", async (t) => {
  const port = await freePort();
  const gateway = await startGateway(t, { sources: { fleet: { type: "http", listen: port, token: "open-sesame" } } });
  const record = (seq, journal = "aa") =>
    JSON.stringify({
      time: "2021-03-05T14:07:09.123Z",
      host: "gw-9",
      journal,
      seq,
      source: "radio",
      level: "warn",
      message: `${journal} ${seq}`,
    });
  const post = async (lines, token = "open-sesame") => {
    const headers = { "content-encoding": "gzip", authorization: `Bearer ${token}`, connection: "close" };
    const response = await fetch(`http://127.0.0.1:${port}/`, {
      method: "POST",
      headers,
      body: gzipSync(asText(lines)),
    });
    return { status: response.status, ...(await response.json()) };
  };
  t.match(await post([record(1)], "guess"), { status: 401 });
  t.match(await post([record(1), "{oops"]), { status: 400, error: /line 2/ });
  const twins = await Promise.all([post([record(1), record(2), record(2)]), post([record(1), record(2)])]);
  t.strictSame(twins.map((answer) => answer.stored).sort(), [0, 2]);
  await gateway.agent.stop("SIGKILL");
  rmSync(gateway.store.run_dir, { recursive: true });
  const onFlash = await cli(t, ["logs", "--store", gateway.store.dir, "--format", "json"]);
  t.match(parseLines(onFlash.stdout), [
    { time: "2021-03-05T14:07:09.123Z", host: "gw-9", source: "radio", level: "warn", message: "aa 1" },
    { message: "aa 2" },
  ]);

  await gateway.start();
  t.match(await post([record(2), record(5), record(3), record(2, "bb")]), { status: 200, stored: 3 });
  t.strictSame(messagesOf(await gateway.logs(), "radio"), ["aa 1", "aa 2", "aa 5", "aa 3", "bb 2"]);
});

t.test("lines that the kernel has taken from a sender are stored, even if SIGTERM comes at once", async (t) => {
  const port = await freePort();
  const gateway = await startGateway(t, { sources: { lan: { type: "tcp", listen: port } } });
  const lines = numberedLines(8000);
  // Stopped, so that all of it is still unread when the signal comes.
  gateway.agent.child.kill("SIGSTOP");
  const socket = connect(port, "127.0.0.1").resume();
  await new Promise((resolve) => socket.end(asText(lines), resolve));
  gateway.agent.child.kill("SIGTERM");
  t.equal(await gateway.agent.stop("SIGCONT"), 0);
  sameList(t, messagesOf(await gateway.logs(), "lan"), lines);
});
