import { closeSync, constants, openSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createTerminalFilter } from "../../dist/cli/ports/terminal-filter.js";
import { openPty } from "../../dist/platform/pty.js";
import { createBoard } from "../support/board.js";
import { needs } from "../support/debian.js";
import { start, startGateway } from "../support/gateway.js";
import { listenTo, waitForState } from "../support/ports.js";
import { messagesOf } from "../support/records.js";
import { sleep, waitFor } from "../support/wait.js";

async function startRadio(t) {
  const board = await createBoard(t);
  const gateway = await startGateway(t, { sources: { radio: { type: "serial", path: board.path } } });
  const lend = (script) =>
    start(t, ["lend", "-c", gateway.file, "radio", "--", "sh", "-c", script], { cwd: gateway.folder });
  return { board, gateway, lend, state: async () => (await gateway.status()).sources.radio.state };
}

t.test("lend frees the port for the command, gives its exit code, and has the port back on return", async (t) => {
  const { board, gateway, lend, state } = await startRadio(t);
  const flasher = lend('exec 3<>"$LOGFERRY_PORT"; flock -n 3 && echo locked; head -n 1 <&3; exit 7');
  await flasher.waitForOutput(/locked/);
  t.equal(await state(), "lent");
  t.match(await gateway.cli("lend", "radio", "--", "true"), { code: 1, stderr: /already lent/ });
  await board.write("for the flasher\n");
  t.equal(await flasher.exited, 7);
  t.equal(flasher.stdout, "locked\nfor the flasher\n");
  t.equal(await state(), "open");
  await board.write("new firmware\n");
  await gateway.waitForReceived("radio", 1);
  t.strictSame(
    (await gateway.logs()).map((record) => record.event ?? record.message),
    ["detach", "attach", "new firmware"],
  );
  t.equal(
    (await gateway.cli("lend", "radio", "--", "echo", "-c", "{port}", "$HOME")).stdout,
    `-c ${board.path} $HOME\n`,
  );
  t.match(await gateway.cli("lend", "radio", "--", "./no-such-flasher"), { code: 1, stderr: /not found/ });
  t.match(await gateway.cli("lend", "raido", "--", "true"), { code: 1, stderr: /Did you mean "radio"/ });
  t.equal(await state(), "open");
});

t.test("the port comes back when the command or the CLI is killed, but not from under a flasher", async (t) => {
  const { gateway, lend, state } = await startRadio(t);
  t.equal(await lend("kill -9 $$").exited, 137);
  t.equal(await state(), "open");

  const stopped = lend("echo begun; exec sleep 60");
  await stopped.waitForOutput(/begun/);
  t.equal(await stopped.stop("SIGTERM"), 143, "the signal reaches the command");

  const until = (file) => `for n in $(seq 600); do [ -e ${file} ] && break; sleep 0.1; done`;
  const killed = lend(`exec 3<>"$LOGFERRY_PORT"; echo begun; ${until("flashed")}; exec 3>&-; ${until("done")}`);
  await killed.waitForOutput(/begun/);
  killed.child.kill("SIGKILL");
  await sleep(700);
  t.equal(await state(), "lent");
  writeFileSync(join(gateway.folder, "flashed"), "");
  await t.resolves(waitForState(gateway, "radio", "open"), "though the command still runs");
  writeFileSync(join(gateway.folder, "done"), "");
  await killed.exited;
});

t.test("a reload that changes the source does not end its loan", async (t) => {
  const { board, gateway, lend, state } = await startRadio(t);
  const flasher = lend("echo begun; read line");
  await flasher.waitForOutput(/begun/);
  gateway.configure({ sources: { radio: { type: "serial", path: board.path, baud: 9600 }, more: { type: "stdin" } } });
  gateway.agent.child.kill("SIGHUP");
  await waitForState(gateway, "more", "open");
  t.equal(await state(), "lent");
  flasher.child.stdin.end("\n");
  t.match(await waitForState(gateway, "radio", "open"), { sources: { radio: { baud: 9600 } } });
});

t.test("console is a raw two-way terminal; capture goes on, and what is typed is not logged", async (t) => {
  const { board, gateway } = await startRadio(t);
  const terminal = await openPty();
  const tty = openSync(terminal.path, constants.O_RDWR | constants.O_NOCTTY);
  t.teardown(() => [tty, terminal.fd].forEach((fd) => closeSync(fd)));
  const [screen, heard] = [listenTo(terminal.fd), listenTo(board.pty.fd)];
  const session = start(t, ["console", "-c", gateway.file, "radio"], { stdio: [tty, tty, "pipe"] });
  await session.waitForOutput(/connected to radio/);
  writeSync(terminal.fd, "hunter2\r\x03");
  await waitFor("the keys", () => heard() === "hunter2\r\x03");
  await board.write("\x1b[32mwelcome\x1b[0m\r\n");
  await waitFor("the answer", () => screen().includes("\x1b[32mwelcome"));
  writeSync(terminal.fd, "\x1d");
  t.equal(await session.exited, 0);
  t.equal(heard(), "hunter2\r\x03");
  t.strictSame(
    (await gateway.logs()).map((record) => record.message),
    ["welcome"],
  );

  const second = start(t, ["console", "-c", gateway.file, "radio"]);
  await second.waitForOutput(/connected/);
  const paste = "0123456789".repeat(30_000);
  second.child.stdin.write(paste);
  await t.resolves(waitFor("a paste larger than every buffer", () => heard().endsWith(paste)));
  board.unplug();
  await waitForState(gateway, "radio", "waiting");
  second.child.stdin.write("anyone?");
  await second.waitForOutput(/not sent: the port is not open/);
  await gateway.agent.stop();
  t.equal(await second.exited, 1);
  t.match(await gateway.cli("console", "radio"), { code: 1, stderr: /not running/ });
});

t.test("a device can colour the terminal but not reach its clipboard, however the bytes are split", async (t) => {
  const bytes = Buffer.from("\x1b[1;31mé\x1b[0m\x1b[2K\x1b]52;c;aGk=\x07\x1b[21t\u009d");
  const wanted = "\x1b[1;31mé\x1b[0m\x1b[2K\\x1b]52;c;aGk=\x07\\x1b[21t\\x9d";
  t.equal(createTerminalFilter()(bytes), wanted);
  t.equal(
    [...bytes]
      .map((byte) => Buffer.of(byte))
      .map(createTerminalFilter())
      .join(""),
    wanted,
  );
});

t.test(
  "a real U-Boot gives a boot record and answers through console",
  needs("qemu-system-arm", "u-boot-qemu"),
  async (t) => {
    const machine = "-M virt -m 128 -nic none -display none -bios /usr/lib/u-boot/qemu_arm/u-boot.bin";
    // Stopped until the port is open, as QEMU drops what nobody reads.
    const qemu = start(t, `${machine} -serial pty -monitor stdio -S`.split(" "), { command: "qemu-system-arm" });
    const [, path] = await qemu.waitForOutput(/redirected to (\/dev\/pts\/\d+)/);
    const gateway = await startGateway(t, { sources: { board: { type: "serial", path } } });
    const session = start(t, ["console", "-c", gateway.file, "board"]);
    await session.waitForOutput(/connected/);
    qemu.child.stdin.write("cont\n");
    await session.waitForOutput(/Hit any key/);
    session.child.stdin.write(" ");
    await session.waitForOutput(/=> /);
    session.child.stdin.end("setexpr answer 6 * 7; echo answer is ${answer}\r");
    await session.waitForOutput(/answer is 2a/);
    t.equal(await session.exited, 0, "piped input ends the session once the answer is over");
    const records = await gateway.logs();
    t.match(
      records.filter((record) => record.event === "boot"),
      { length: 1, 0: { source: "board", message: /U-Boot 20\d\d/ } },
    );
    t.ok(messagesOf(records, "board").includes("answer is 2a"));
  },
);
