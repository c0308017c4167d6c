import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import t from "tap";
import { createBoard } from "../support/board.js";
import { needs, needsRoot } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, createGateway, start, startGateway } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { listenTo, noise, speedOf, storyOf, waitForProblem, waitForState } from "../support/ports.js";
import { asText, bulkyLines, messagesOf, numberedLines, range, sameList } from "../support/records.js";
import { sleep, waitFor } from "../support/wait.js";

const SER2NET = needs("ser2net");
const ACCEPTERS = { socket: "tcp", rfc2217: "telnet(rfc2217),tcp" };
const radioAt = (path, options) => ({ sources: { radio: { type: "serial", path, device: "plain", ...options } } });

/** A board behind Debian's ser2net. `prefix` is a command under which that runs. */
async function createServedBoard(t, scheme, options = "{}") {
  const [board, port, folder] = [await createBoard(t), await freePort(), temporaryFolder(t)];
  const file = join(folder, "ser2net.yaml");
  const [accepter, connector] = [`${ACCEPTERS[scheme]},127.0.0.1,${port}`, `serialdev,${board.path},4800n81,local`];
  writeFileSync(
    file,
    `connection: &board\n  accepter: ${accepter}\n  connector: ${connector}\n  options: ${options}\n`,
  );
  const serve = async (prefix = []) => {
    const [command, ...args] = [...prefix, "/usr/sbin/ser2net", "-n", "-u", "-c", file, "-P", join(folder, "pid")];
    const server = start(t, args, { command });
    const listening = `:${port.toString(16).toUpperCase().padStart(4, "0")} 00000000:0000 0A`;
    await waitFor("ser2net", () => readFileSync(`/proc/${server.child.pid}/net/tcp`, "utf8").includes(listening));
    return server;
  };
  return { board, port, serve, url: `${scheme}://127.0.0.1:${port}` };
}

async function createMockServer(t, onConnection) {
  const server = createServer((socket) => {
    t.teardown(() => socket.destroy());
    onConnection(socket.on("error", () => {}).resume());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

for (const scheme of Object.keys(ACCEPTERS)) {
  t.test(`${scheme}:// waits for ser2net, outlives it, and serves console and lend`, SER2NET, async (t) => {
    const { board, port, serve, url } = await createServedBoard(t, scheme);
    const gateway = await startGateway(t, radioAt(url));
    t.match(await waitForProblem(gateway, "radio", /nothing listens.*SERIAL_UNREACHABLE/), { state: "waiting" });
    const server = await serve();
    await waitForState(gateway, "radio", "open");
    await board.write(asText(numberedLines(2000)));
    await gateway.waitForReceived("radio", 2000);
    await server.stop("SIGKILL");
    await waitForState(gateway, "radio", "waiting");
    await serve();
    await waitForState(gateway, "radio", "open");

    // A flasher that lives on after `lend` is killed, with the connection as its descriptor 3.
    const script = `exec 3<>/dev/tcp/127.0.0.1/${port}; echo "$0"; while [ ! -e done ] && ((n++ < 600)); do sleep 0.1; done`;
    const args = [
      "lend",
      "-c",
      gateway.file,
      "radio",
      "--",
      "bash",
      "-c",
      `${script} & printf flash >&3; wait`,
      "{port}",
    ];
    const heard = listenTo(board.pty.fd);
    const flasher = start(t, args, { cwd: gateway.folder });
    await flasher.waitForOutput(new RegExp(`^${url}$`, "m"));
    await waitFor("the flasher's bytes", () => heard() === "flash");
    flasher.child.kill("SIGKILL");
    await sleep(700);
    t.equal((await gateway.status()).sources.radio.state, "lent");
    writeFileSync(join(gateway.folder, "done"), "");
    await waitForState(gateway, "radio", "open");
    await board.write("new firmware\n");
    await gateway.waitForReceived("radio", 2001);
    const story = ["attach", ...numberedLines(2000), "detach", "attach", "detach", "attach", "new firmware"];
    sameList(t, await storyOf(gateway), story);

    const session = start(t, ["console", "-c", gateway.file, "radio"]);
    await session.waitForOutput(scheme === "socket" ? /\d\)\. Capture/ : /at 115200 baud/);
    let shown = "";
    session.child.stdout.setEncoding("latin1").on("data", (text) => (shown += text));
    const awkward = Buffer.from([...range(256), 255, 255, 255, 250, 44, 255, 240, 13, 0, 13, 10, ...noise(20_000)]);
    session.child.stdin.write(awkward);
    await waitFor("the keys", () => heard().length >= "flash".length + awkward.length);
    t.ok(heard() === `flash${awkward.toString("latin1")}`, "every byte reaches the board as it is");
    await board.write(awkward);
    await waitFor("the answer", () => shown.length >= awkward.length);
    t.ok(shown === awkward.toString("latin1"), "and comes from it");
  });
}

t.test("RFC 2217 sets the port up, finds its rate, and says what it could not set", SER2NET, async (t) => {
  const { board, serve, url } = await createServedBoard(t, "rfc2217");
  await serve();
  const options = { baud: "auto", stop_bits: 2, flow_control: "hardware", dtr: false };
  const gateway = await startGateway(t, radioAt(url, options));
  let seed = 0;
  await waitFor("text at 57600", async () => {
    const isRight = (await speedOf(board)) === 57600;
    await board.write(isRight ? "this board is talking at 57600 baud\r\n" : noise(128, seed++));
    return isRight && (await gateway.logs("--grep", "found text at 57600")).length > 0;
  });
  t.match(await waitForProblem(gateway, "radio", /NOT_SET/), { state: "open", last_error: /not confirmed dtr\./ });
  t.match(execFileSync("stty", ["-a", "-F", board.path], { encoding: "utf8" }), / cstopb .* crtscts/);
});

t.test("a server that turns us away, or is of the other kind, is a problem and not records", SER2NET, async (t) => {
  const [busy, telnet, plain] = await Promise.all(
    ["rfc2217", "rfc2217", "socket"].map((scheme) => createServedBoard(t, scheme)),
  );
  await Promise.all([busy, telnet, plain].map(({ serve }) => serve()));
  const other = connect(busy.port, "127.0.0.1");
  t.teardown(() => other.destroy());
  await once(other, "data");
  const gateway = await startGateway(t, {
    sources: {
      busy: { type: "serial", path: busy.url },
      telnet: { type: "serial", path: telnet.url.replace("rfc2217", "socket") },
      plain: { type: "serial", path: plain.url.replace("socket", "rfc2217") },
    },
  });
  await waitForProblem(gateway, "busy", /the server says "Port already in use"/);
  await waitForProblem(gateway, "telnet", /Write rfc2217:\/\//);
  await waitForProblem(gateway, "plain", /does not speak RFC 2217/);
  other.destroy();
  await waitForState(gateway, "busy", "open");
  const records = (await gateway.logs()).filter(({ logger }) => logger === "busy");
  t.match(records, { length: 1, 0: { event: "attach" } });
});

t.test("a server that hangs is given up, and one that is merely quiet is not", SER2NET, async (t) => {
  const { serve, url } = await createServedBoard(t, "rfc2217");
  const server = await serve();
  const gateway = await startGateway(t, radioAt(url, { dead_after: "3s" }));
  await sleep(4500);
  t.notMatch((await storyOf(gateway)).join(), /detach/);
  server.child.kill("SIGSTOP");
  await t.resolves(waitFor("the record", async () => (await gateway.logs("--grep", "gone: .*not answer")).length > 0));
});

t.test("a peer that vanishes is noticed, idle or typed at", needsRoot("ser2net", "iproute2"), async (t) => {
  const served = {};
  for (const name of ["idle", "typed"]) served[name] = await createServedBoard(t, "socket", "{ kickolduser: true }");
  // ser2net's look-up of its own address fails on a host that has none but 127.0.0.1.
  const script = "ip link set lo up; ip address add 127.0.0.2/8 dev lo; echo up; read line";
  const host = start(t, ["-n", "sh", "-c", script], { command: "unshare" });
  await host.waitForOutput(/^up$/m);
  const inside = ["-n", "-t", String(host.child.pid)];
  const setLink = (state) => execFileSync("nsenter", [...inside, "ip", "link", "set", "lo", state]);
  const sources = {};
  for (const [name, { serve, url }] of Object.entries(served)) {
    await serve(["nsenter", ...inside]);
    sources[name] = { type: "serial", path: url, dead_after: "2s" };
  }
  const gateway = await startGateway(t, { sources }, { command: "nsenter", prefix: [...inside, BINARY] });
  for (const name in served) await waitForState(gateway, name, "open");
  const session = start(t, ["console", "-c", gateway.file, "typed"]);
  await session.waitForOutput(/connected/);
  setLink("down");
  session.child.stdin.write("anyone?");
  for (const name in served) await waitForState(gateway, name, "waiting");
  setLink("up");
  await waitForState(gateway, "idle", "open");
  await served.idle.board.write("back again\n");
  await gateway.waitForReceived("idle", 1);
  t.equal((await gateway.logs("--event", "detach")).length, 2);
});

t.test("all that a server sends before it hangs up is kept, and lines never join across connections", async (t) => {
  const flood = bulkyLines(20_000);
  const sendings = [`${asText(flood)}cut sh`, "ort\n"];
  const address = await createMockServer(t, (socket) => sendings.length > 0 && socket.end(sendings.shift()));
  const gateway = await startGateway(t, radioAt(`socket://${address}`));
  await gateway.waitForReceived("radio", flood.length + 2);
  sameList(t, messagesOf(await gateway.logs(), "radio"), [...flood, "cut sh", "ort"]);
});

t.test("run takes a URL, and refuses a bad one", async (t) => {
  const address = await createMockServer(t, (socket) => socket.write("hello from afar\n"));
  const env = { XDG_STATE_HOME: temporaryFolder(t), XDG_RUNTIME_DIR: temporaryFolder(t) };
  const agent = start(t, ["run", `socket://${address}?logging=debug`], { env });
  await agent.waitForOutput(/hello from afar/);
  t.equal(await agent.stop(), 0);
  t.match(await cli(t, ["run", "rfc2217://127.0.0.1"], { env }), { code: 2, stderr: /the port needs a host, and a/ });
  t.match(await cli(t, ["run", `socket://${address}`, "--baud", "9600"], { env }), {
    code: 2,
    stderr: /--baud: cannot be set through socket/,
  });
});

t.test("a bad URL, or an option that cannot apply, fails check with the mend, and run goes on", async (t) => {
  const address = await createMockServer(t, (socket) => socket.write("read all the same\n"));
  const mistakes = {
    a: [{ path: "tcp://127.0.0.1:1" }, /a\.path: .*Write socket:\/\/host:port/],
    b: [{ path: "socket://127.0.0.1:70000" }, /b\.path: needs a host, and a port/],
    c: [{ path: "rfc2217://me:hunter2@127.0.0.1:1" }, /c\.path: cannot hold a user/],
    d: [{ path: "rfc2217://127.0.0.1:1?baud=9600" }, /d\.path: .*takes only ign_set_control/],
    e: [{ path: "socket:127.0.0.1:1" }, /e\.path: needs a host/],
    f: [{ path: `socket://${address}`, baud: "auto", dtr: false }, /f\.baud: .*on the server.*\n.*f\.dtr: /],
    g: [{ path: `rfc2217://${address}`, usb: "0403:6001", exclusive: true }, /g\.usb: .*\n.*g\.exclusive: /],
  };
  const sources = Object.entries(mistakes).map(([name, [options]]) => [name, { type: "serial", ...options }]);
  const gateway = createGateway(t, { sources: Object.fromEntries(sources) });
  const { code, stderr } = await gateway.cli("check");
  t.equal(code, 2);
  for (const [, problem] of Object.values(mistakes)) t.match(stderr, problem);
  await gateway.start();
  const status = await gateway.waitForReceived("f", 1);
  t.match(status.sources.c, { state: "waiting", last_error: /SERIAL_BAD_URL/ });
  t.notMatch(stderr + gateway.agent.output + JSON.stringify(status), "hunter2");

  gateway.configure(radioAt(join(gateway.folder, "tty"), { dead_after: "10s" }));
  t.match(await gateway.cli("check"), { code: 2, stderr: /dead_after: is for a port across the network/ });
  gateway.configure(radioAt("rfc2217://[::1]:1?ign_set_control", { baud: 9600 }));
  t.match(await gateway.cli("check"), { code: 0, stdout: /connect to rfc2217:\/\/\[::1\]:1\S+ and read it at 9600/ });
});
