import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, closeSync, constants, copyFileSync, existsSync, openSync, readdirSync } from "node:fs";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import t from "tap";
import { loadLibc } from "../../dist/platform/libc.js";
import { openPty } from "../../dist/platform/pty.js";
import { createBoard } from "../support/board.js";
import { needs, needsRoot } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, createGateway, start, startGateway } from "../support/gateway.js";
import { listenTo, speedOf, storyOf, waitForProblem, waitForState } from "../support/ports.js";
import { asText, messagesOf, numberedLines, sameList } from "../support/records.js";
import { waitFor } from "../support/wait.js";

const NOBODY = { uid: 65534, gid: 65534 };
/** Root may open a port whatever its flag says. */
const UNPRIVILEGED = process.getuid() === 0 ? NOBODY : {};
const exclusiveOn = (board) => ({ sources: { radio: { type: "serial", path: board.path, exclusive: true } } });

/** One that anyone may open, and whose lock file in the machine's own folder is no other test's. */
async function createOpenBoard(t) {
  const folder = temporaryFolder(t);
  const board = await createBoard(t, join(folder, `tty-${basename(folder)}`));
  chmodSync(folder, 0o755);
  chmodSync(board.pty.path, 0o666);
  return board;
}

const tryOpening = (board) => spawnSync("sh", ["-c", ': <"$0"', board.path], { ...UNPRIVILEGED, encoding: "utf8" });

/** Runs a program with a terminal of its own, which `screen` gives. */
async function startInTerminal(t, command, args) {
  const terminal = await openPty();
  const tty = openSync(terminal.path, constants.O_RDWR | constants.O_NOCTTY);
  const size = Uint16Array.of(24, 80, 0, 0);
  (await loadLibc()).call("int ioctl(int, unsigned long, void *)", tty, /* TIOCSWINSZ */ 0x5414, size);
  t.teardown(() => [tty, terminal.fd].forEach((fd) => closeSync(fd)));
  const env = { TERM: "vt100", LC_ALL: "C", HOME: temporaryFolder(t) };
  const running = start(t, args, { command, stdio: [tty, tty, tty], env, detached: true });
  return Object.assign(running, { screen: listenTo(terminal.fd) });
}

t.test("what waits in a port at its opening is kept, at any rate, and through a loan and a restart", async (t) => {
  const rates = { usual: 115200, slow: 9600, odd: 74880, auto: "auto" };
  const [boards, sources] = [{}, {}];
  const boot = numberedLines(50);
  for (const [name, baud] of Object.entries(rates)) {
    boards[name] = await createBoard(t);
    sources[name] = { type: "serial", path: boards[name].path, baud };
    await boards[name].write(asText(boot));
  }
  const gateway = await startGateway(t, { sources });
  for (const name in rates) await gateway.waitForReceived(name, boot.length);
  t.strictSame(await Promise.all(Object.values(boards).map(speedOf)), [115200, 9600, 74880, 115200]);
  t.equal(execFileSync("stty", ["-F", boards.slow.path, "speed"], { encoding: "utf8" }), "9600\n");
  const flasher = start(t, ["lend", "-c", gateway.file, "usual", "--", "cat"]);
  await waitForState(gateway, "usual", "lent");
  await boards.usual.write("after the flash\n");
  flasher.child.stdin.end();
  await flasher.exited;
  await gateway.agent.stop();
  await boards.usual.write("between two runs\n");
  await gateway.start();
  await gateway.waitForReceived("usual", 1);
  const records = await gateway.logs();
  for (const name of ["slow", "odd", "auto"]) sameList(t, messagesOf(records, name), boot, name);
  sameList(t, messagesOf(records, "usual"), [...boot, "after the flash", "between two runs"]);
});

t.test("cat, minicom and picocom are kept off an exclusive port", needs("minicom", "picocom"), async (t) => {
  const board = await createOpenBoard(t);
  const gateway = await startGateway(t, exclusiveOn(board));
  const { lock_file } = (await gateway.status()).sources.radio;
  t.equal(readFileSync(lock_file, "utf8"), `${String(gateway.agent.child.pid).padStart(10)}\n`);
  const cat = start(t, [board.path], { command: "cat", env: { LC_ALL: "C" }, ...UNPRIVILEGED });
  t.equal(await cat.exited, 1);
  t.match(cat.stderr, /busy/);
  for (const [command, args, refusal] of [
    ["minicom", ["-D", board.path], /is locked/],
    ["minicom", ["-D", board.pty.path], /is locked/],
    ["picocom", ["--noreset", board.path], /cannot (lock|open)/],
  ]) {
    const rival = await startInTerminal(t, command, args);
    t.not(await rival.exited, 0);
    t.match(rival.screen(), refusal, `${command} ${args}`);
  }
  await board.write(asText(numberedLines(300)));
  await gateway.waitForReceived("radio", 300);

  const script = "echo lent; read line";
  const flasher = start(t, ["lend", "-c", gateway.file, "radio", "--", "sh", "-c", script]);
  await flasher.waitForOutput(/^lent/m);
  t.strictSame([tryOpening(board).status, existsSync(lock_file)], [0, false], "a loan gives both up");
  flasher.child.stdin.end("\n");
  await flasher.exited;
  t.strictSame([/busy/.test(tryOpening(board).stderr), existsSync(lock_file)], [true, true], "and takes them back");
  await gateway.agent.stop();
  t.strictSame([tryOpening(board).status, existsSync(lock_file)], [0, false], "as does a stop");
  sameList(t, messagesOf(await gateway.logs(), "radio"), numberedLines(300));
});

t.test("a port that minicom or picocom had first is waited for", needs("minicom", "picocom"), async (t) => {
  const [first, second] = [await createOpenBoard(t), await createOpenBoard(t)];
  const minicom = await startInTerminal(t, "minicom", ["-b", "9600", "-D", first.pty.path]);
  const picocom = await startInTerminal(t, "picocom", [second.path]);
  await waitFor("both", () => /Welcome/.test(minicom.screen()) && /Terminal ready/.test(picocom.screen()));
  const gateway = await startGateway(t, {
    sources: { a: exclusiveOn(first).sources.radio, b: exclusiveOn(second).sources.radio },
  });
  t.match((await gateway.status()).sources, {
    a: { state: "waiting", last_error: new RegExp(`minicom \\(pid ${minicom.child.pid}\\).*LCK.*SERIAL_BUSY`) },
    b: { state: "waiting", last_error: /SERIAL_BUSY/ },
  });
  t.equal(await speedOf(first), 9600, "its settings are left alone");
  // Killed, minicom leaves its lock file behind.
  await Promise.all([minicom.stop("SIGKILL"), picocom.stop("SIGKILL")]);
  for (const name of ["a", "b"]) await waitForState(gateway, name, "open");
  t.equal(await gateway.agent.stop(), 0);
});

t.test("a PTY is not taken unless that is asked for, and a lock folder is never needed", async (t) => {
  const [plain, taken] = [await createOpenBoard(t), await createOpenBoard(t)];
  const locks = temporaryFolder(t);
  const gateway = createGateway(t, { sources: { plain: { type: "serial", path: plain.path } } });
  await gateway.start({ env: { LOGFERRY_LOCK_DIR: locks } });
  await gateway.agent.stop("SIGKILL");
  t.strictSame([tryOpening(plain).status, readdirSync(locks)], [0, []]);

  gateway.configure(exclusiveOn(taken));
  await gateway.start({ env: { LOGFERRY_LOCK_DIR: join(locks, "absent") } });
  await taken.write("captured\n");
  const { radio } = (await gateway.waitForReceived("radio", 1)).sources;
  t.strictSame([radio.state, radio.last_error, radio.lock_file], ["open", undefined, undefined]);
  t.match(tryOpening(taken).stderr, /busy/);
});

t.test("a program that reads the port all the same is named, and one that only writes is not", async (t) => {
  const board = await createOpenBoard(t);
  const early = start(t, [board.path], { command: "cat" });
  const writer = start(t, ["-c", 'exec 3>"$0"; echo open; read line', board.path], { command: "sh" });
  await writer.waitForOutput(/open/);
  await board.write("taken\n");
  await early.waitForOutput(/taken/);
  const gateway = createGateway(t, exclusiveOn(board));
  await gateway.start({ env: { LOGFERRY_LOCK_DIR: temporaryFolder(t) } });
  const { pid } = early.child;
  const status = await waitForProblem(gateway, "radio", /SERIAL_SHARED/);
  t.strictSame([status.state, status.other_readers], ["open", [{ pid, command: "cat" }]]);
  t.match((await gateway.cli("status")).stdout, `also open in cat (pid ${pid})`);
  await early.stop();
  await gateway.waitForStatus("no warning", ({ sources }) => !sources.radio.last_error && !sources.radio.other_readers);
  t.match(await gateway.logs(), [
    { level: "warn", message: `cat (pid ${pid})`, properties: { source: "radio", pid, command: "cat" } },
    { level: "info", message: /no other program/ },
  ]);
});

t.test("an agent without root names root's cat, and owns up to a reader that it cannot see", needsRoot(), async (t) => {
  const board = await createOpenBoard(t);
  const gateway = createGateway(t, exclusiveOn(board));
  const [command, locks] = [join(gateway.folder, "logferry"), temporaryFolder(t)];
  copyFileSync(BINARY, command);
  for (const folder of [gateway.folder, dirname(gateway.store.run_dir)]) chmodSync(folder, 0o777);
  // Root's stale lock file, in a folder that the agent may not write.
  chmodSync(locks, 0o755);
  const stale = join(locks, `LCK..${basename(board.path)}`);
  writeFileSync(stale, `${spawnSync("true").pid}\n`);
  await gateway.start({ command, env: { LOGFERRY_LOCK_DIR: locks }, ...NOBODY });
  await board.write("captured\n");
  await gateway.waitForReceived("radio", 1);
  t.equal(statSync(stale).uid, 0);

  const cat = start(t, [board.path], { command: "cat" });
  t.match(await waitForProblem(gateway, "radio", /SERIAL_SHARED/), { other_readers: [{ pid: cat.child.pid }] });
  await cat.stop();
  const hidden = start(t, ["-c", 'exec cat <"$PORT"'], { command: "sh", env: { PORT: board.path } });
  await waitForProblem(gateway, "radio", /user nobody may not see/);
  t.match((await gateway.cli("ports")).stdout, `cat (pid ${hidden.child.pid})`);
  await hidden.stop();
  await gateway.waitForStatus("no warning", ({ sources }) => !sources.radio.last_error);
  t.match((await storyOf(gateway)).join("\n"), /^captured\n.*open in cat.*may not see.*no other program/s);
});
