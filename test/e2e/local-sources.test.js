import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  closeSync,
  existsSync,
  openSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs, needsRoot } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, createGateway, startGateway } from "../support/gateway.js";
import { waitForState } from "../support/ports.js";
import { asText, gapsIn, messagesOf, numberedLines, sameList } from "../support/records.js";
import { waitFor } from "../support/wait.js";

const summary = (records) => records.map(({ level, logger, message }) => [level, logger, message]);

t.test("a datagram socket takes util-linux logger's messages, a flood of them too", needs("bsdutils"), async (t) => {
  const path = join(temporaryFolder(t), "log");
  const config = { sources: { local: { type: "unix", path, mode: "datagram", device: "syslog" } } };
  const gateway = await startGateway(t, config);
  const logger = (args, input) =>
    cli(t, ["--socket", path, "--socket-errors=on", "-d", ...args], { command: "logger", input });
  await logger(["-t", "pump", "-p", "daemon.err", "dry run\nsecond line"]);
  await logger(["--rfc5424", "-t", "valve", "-p", "local0.warning", "stuck"]);
  t.match(await createGateway(t, config).cli("run"), { code: 2, stderr: /in use by another program/ }, "a live socket");
  await gateway.agent.stop("SIGKILL");
  await gateway.start();
  await logger(["-t", "flood"], asText(numberedLines(3000)));
  t.equal(statSync(path).mode & 0o777, 0o666);
  t.equal(await gateway.agent.stop(), 0);
  t.notOk(existsSync(path));
  const records = await gateway.logs("--source", "local");
  t.strictSame(summary(records.slice(0, 2)), [
    ["error", "pump", "dry run\nsecond line"],
    ["warn", "valve", "stuck"],
  ]);
  sameList(t, messagesOf(records.slice(2), "local"), numberedLines(3000), "what was queued at the stop is kept too");
});

t.test(
  "busybox logs to /dev/log, in a mount namespace of the test's own",
  needsRoot("busybox", "util-linux", "mount"),
  async (t) => {
    if ((await cli(t, ["--mount", "true"], { command: "unshare" })).code !== 0)
      return t.pass("", { skip: "may not unshare" });
    const folder = temporaryFolder(t);
    const gateway = await startGateway(t, {
      sources: { local: { type: "unix", path: join(folder, "log"), mode: "datagram" } },
    });
    // busybox knows no other path, so for it alone our folder is /dev.
    const script = 'mount --bind "$0" /dev && busybox logger -t udhcpc -p daemon.warning "lease lost"';
    const busybox = await cli(t, ["--mount", "--propagation", "private", "sh", "-c", script, folder], {
      command: "unshare",
    });
    t.equal(busybox.code, 0, busybox.stderr);
    await gateway.waitForReceived("local", 1);
    t.strictSame(summary(await gateway.logs()), [["warn", "udhcpc", "lease lost"]]);
  },
);

t.test("sockets take a mode and a group, and nothing but a stale socket is replaced", needsRoot(), async (t) => {
  const gateway = createGateway(t, {});
  const sources = `sources:
  a: { type: unix, path: a.sock, mode: 0620, group: nogroup }
  b: { type: unix, path: b.sock, mode: datagram, permissions: 0o600 }
  c: { type: unix, path: c.sock, mode: stream, group: 1234 }\n`;
  appendFileSync(gateway.file, sources);
  await gateway.start();
  const at = (name) => join(gateway.folder, name);
  t.strictSame(
    ["a", "b", "c"].map((name) => statSync(at(`${name}.sock`))).map(({ mode, gid }) => [mode & 0o777, gid]),
    [
      [0o620, 65534],
      [0o600, 0],
      [0o660, 1234],
    ],
  );
  symlinkSync(at("b.sock"), at("link"));
  const { code, stderr } = await createGateway(t, {
    sources: {
      file: { type: "unix", path: gateway.file, mode: "datagram" },
      live: { type: "unix", path: at("a.sock"), mode: "datagram" },
      link: { type: "unix", path: at("link"), group: "no-such-group" },
    },
  }).cli("run");
  t.equal(code, 2);
  t.match(
    stderr,
    /file\.path: .*not a socket.*\n.*live\.path: .*in use.*\n.*link\.path: .*in use.*\n.*link\.group: .*no group/,
  );
});

t.test("kmsg stores each message once across restarts, and names those that were overwritten", async (t) => {
  const path = join(temporaryFolder(t), "kmsg");
  writeFileSync(path, "6,10,1000000,-;eth0: link up\n3,11,2000000,-;mmc0: timeout\n SUBSYSTEM=mmc\n");
  const gateway = await startGateway(t, { sources: { kernel: { type: "kmsg", path } } });
  await gateway.waitForReceived("kernel", 2);
  await gateway.agent.stop("SIGKILL");
  await gateway.start();
  appendFileSync(path, "4,15,3000000,-;thermal: hot\n");
  await gateway.waitForReceived("kernel", 1);
  t.strictSame(
    (await gateway.logs()).map((record) => (record.event ? record.properties.lost : [record.level, record.message])),
    [["info", "eth0: link up"], ["error", "mmc0: timeout"], 3, ["warn", "thermal: hot"]],
  );
});

t.test("kmsg waits for its device, and then for its messages", async (t) => {
  const path = join(temporaryFolder(t), "kmsg");
  const gateway = await startGateway(t, { sources: { kernel: { type: "kmsg", path } } });
  t.match((await gateway.status()).sources.kernel, { state: "waiting", last_error: /KMSG_FAILED/ });
  execFileSync("mkfifo", [path]);
  await waitForState(gateway, "kernel", "open");
  for (const seq of [1, 2]) {
    const fd = openSync(path, "w");
    writeSync(fd, `6,${seq},${seq}000000,-;message ${seq}\n`);
    closeSync(fd);
    await gateway.waitForReceived("kernel", seq);
  }
  t.equal(await gateway.agent.stop(), 0);
  t.strictSame(messagesOf(await gateway.logs(), "kernel"), ["message 1", "message 2"]);
});

t.test("stdin is read to its end, and the agent runs on", async (t) => {
  const input = `${asText(numberedLines(20_000))}no line end`;
  const gateway = await startGateway(t, { sources: { piped: { type: "stdin" } } }, { input });
  await waitForState(gateway, "piped", "ended");
  t.equal(await gateway.agent.stop(), 0);
  sameList(t, messagesOf(await gateway.logs(), "piped"), input.split("\n"), "every line");
});

t.test("exec passes its arguments with no shell, restarts the command, and ends all of it on stop", async (t) => {
  const stubborn = 'trap "" TERM; sleep 60 & echo $! > pid; echo "$GREETING" >&2; wait';
  const gateway = await startGateway(t, {
    sources: {
      short: { type: "exec", command: ["printf", "%s", "$HOME; *"], restart_delay: "20ms" },
      long: { type: "exec", command: ["sh", "-c", stubborn], env: { GREETING: "on stderr" } },
      absent: { type: "exec", command: ["./no-such-program", "--password=hunter2"] },
    },
  });
  await gateway.waitForReceived("short", 3);
  const { sources } = await gateway.waitForReceived("long", 1);
  t.match(sources, { long: { state: "running" }, absent: { state: "waiting", last_error: /not found/ } });
  t.equal(await gateway.agent.stop(), 0);
  const records = await gateway.logs();
  t.strictSame([...new Set(messagesOf(records, "short")), ...messagesOf(records, "long")], ["$HOME; *", "on stderr"]);
  t.equal(messagesOf(records, "logferry").filter((message) => /printf exited with 0/.test(message)).length, 1);
  t.strictSame(gapsIn(records), []);
  t.notMatch(JSON.stringify([records, sources, gateway.agent.output]), /hunter2/);
  const commandLine = `/proc/${readFileSync(join(gateway.folder, "pid"), "utf8").trim()}/cmdline`;
  await t.resolves(
    waitFor("its child to end", () => !existsSync(commandLine) || readFileSync(commandLine).length === 0, 10_000),
  );
});
