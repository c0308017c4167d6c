import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { createBoard } from "../support/board.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, createGateway, parseLines, startGateway } from "../support/gateway.js";
import { createMachine, noise, speedOf, waitForState } from "../support/ports.js";
import { gapsIn, messagesOf } from "../support/records.js";
import { waitFor } from "../support/wait.js";

t.test("a glob starts a source for each port, as they are plugged in", async (t) => {
  const folder = join(temporaryFolder(t), "by-id");
  const gateway = await startGateway(t, { sources: { boards: { type: "serial", path: join(folder, "tty[A-C]*") } } });
  t.match((await gateway.status()).sources.boards, { state: "waiting", last_error: /NO_MATCH/ });
  mkdirSync(folder);
  const [a, b] = [await createBoard(t, join(folder, "ttyA")), await createBoard(t, join(folder, "ttyB"))];
  await createBoard(t, join(folder, "ttyD"));
  symlinkSync(a.path, join(folder, "ttyC-same-as-A"));
  await waitForState(gateway, "boards.ttyB", "open");
  b.unplug();
  await waitForState(gateway, "boards.ttyB", "waiting");
  await b.plug();
  await waitForState(gateway, "boards.ttyB", "open");
  await a.write("from a\n");
  await b.write("from b\n");
  await gateway.waitForReceived("boards.ttyA", 1);
  const { sources } = await gateway.waitForReceived("boards.ttyB", 1);
  t.strictSame(Object.keys(sources), ["boards", "boards.ttyA", "boards.ttyB"]);
  t.match(await gateway.cli("lend", "boards", "--", "true"), { code: 1, stderr: /several ports.*boards\.tty/ });
  t.equal(await gateway.agent.stop(), 0);
  const records = await gateway.logs();
  t.strictSame([messagesOf(records, "boards.ttyA"), messagesOf(records, "boards.ttyB")], [["from a"], ["from b"]]);
});

t.test("a link that is repointed is followed", async (t) => {
  const [old, other] = [await createBoard(t), await createBoard(t)];
  const gateway = await startGateway(t, { sources: { radio: { type: "serial", path: old.path, baud: 9600 } } });
  rmSync(old.path);
  symlinkSync(other.pty.path, old.path);
  await waitFor("the other port", async () => (await speedOf(other)) === 9600);
  await waitForState(gateway, "radio", "open");
  await other.write("the other board\n");
  await gateway.waitForReceived("radio", 1);
  t.strictSame(messagesOf(await gateway.logs(), "radio"), ["the other board"]);
});

t.test("a port is chosen by its USB identity, whatever its number, and never guessed", async (t) => {
  const machine = createMachine(t);
  await createBoard(t, machine.addUsb("ttyUSB0", { ids: "0403:6001", serial: "0002" }));
  const first = await createBoard(t, machine.addUsb("ttyUSB1", { ids: "0403:6001", serial: "0001" }));
  await createBoard(t, machine.addUsb("ttyACM0", { ids: "303a:1001" }));
  await createBoard(t, machine.addUsb("ttyACM1", { ids: "2e8a:000a" }));
  const gateway = createGateway(t, {});
  // As people write them: to YAML these are the numbers 403, 24577 and 1.
  const sources = `sources:
  radio: { type: serial, usb: { vendor: 0403, product: 0x6001, serial: 0001 } }
  either: { type: serial, usb: "0403:6001" }
  esp: { type: serial, path: "${machine.dev}/tty*", usb: { vendor: 303A } }\n`;
  writeFileSync(gateway.file, sources, { flag: "a" });
  await gateway.start({ env: machine.env });
  const status = (await gateway.status()).sources;
  t.strictSame(Object.keys(status), ["radio", "either", "esp", "esp.ttyACM0"]);
  t.match(status, {
    radio: { state: "open", path: first.path },
    either: { state: "waiting", last_error: /ttyUSB0 and .*ttyUSB1.*SERIAL_AMBIGUOUS/ },
  });
  first.unplug();
  const again = await createBoard(t, machine.addUsb("ttyUSB2", { ids: "0403:6001", serial: "0001" }));
  await gateway.waitForStatus("the new number", ({ sources }) => sources.radio.path === again.path);
  await again.write("back again\n");
  await t.resolves(gateway.waitForReceived("radio", 1));
});

t.test("options that cannot work are refused with the mend", async (t) => {
  const { code, stderr } = await createGateway(t, {
    sources: {
      a: { type: "serial" },
      b: { type: "serial", usb: { vendor: "ftdi" }, baud: "fast" },
      c: { type: "serial", path: "tty", rts: false, flow_control: "hardware" },
      d: { type: "exec", command: "journalctl -f" },
      e: { type: "unix", path: "e.sock", mode: "0999" },
      f: { type: "unix", path: "f.sock", mode: "0600", permissions: "0660" },
    },
  }).cli("check");
  t.equal(code, 2);
  for (const problem of [
    /a\.path: needs a value/,
    /b\.usb\.vendor: .*four hex digits/,
    /b\.baud: .*or auto/,
    /c\.rts: .*flow_control/,
    /d\.command: must be a list/,
    /e\.mode: .*stream, datagram, or permissions/,
    /f\.mode: .*Remove one/,
  ])
    t.match(stderr, problem);
});

t.test("baud: auto finds the rate, counts the noise, follows a change and remembers it", async (t) => {
  const board = await createBoard(t);
  const gateway = await startGateway(t, { sources: { radio: { type: "serial", path: board.path, baud: "auto" } } });
  let seed = 0;
  const talkAt = (rate) =>
    waitFor(`text at ${rate}`, async () => {
      const isRight = (await speedOf(board)) === rate;
      await board.write(isRight ? `this board is talking at ${rate} baud\r\n` : noise(128, seed++));
      return isRight && (await gateway.logs("--grep", `found text at ${rate}`)).length > 0;
    });
  await talkAt(74880);
  const records = await gateway.logs();
  t.match(messagesOf(records, "radio").at(-1), /this board is talking at 74880 baud$/);
  t.match(gapsIn(records), [{ properties: { reason: "baud_search", lost_bytes: /^\d{3,}$/ } }]);
  await talkAt(57600);
  await gateway.agent.stop();
  await gateway.start();
  t.match((await gateway.status()).sources.radio, { state: "open", baud: 57600 });
});

t.test("noise at a fixed rate is kept and gets one hint, which text withdraws", async (t) => {
  const board = await createBoard(t);
  const gateway = await startGateway(t, { sources: { radio: { type: "serial", path: board.path } } });
  await board.write(noise(3000));
  await gateway.waitForStatus("the hint", ({ sources }) => /wrong baud rate\?/.test(sources.radio.last_error));
  await board.write("\nplain text once more\n".repeat(20));
  await gateway.waitForStatus("no hint", ({ sources }) => !sources.radio.last_error);
  const records = await gateway.logs();
  t.equal(messagesOf(records, "logferry").filter((message) => message.includes("wrong baud rate?")).length, 1);
  t.ok(messagesOf(records, "radio").length > 20);
});

t.test("DTR and RTS are set only when configured, and closing does not drop them", needs("strace"), async (t) => {
  const [plain, set] = [await createBoard(t), await createBoard(t)];
  // As a real port starts.
  execFileSync("stty", ["-F", plain.path, "hupcl"]);
  const gateway = createGateway(t, {
    sources: {
      plain: { type: "serial", path: plain.path },
      set: { type: "serial", path: set.path, dtr: false, rts: false },
    },
  });
  const trace = join(gateway.folder, "trace");
  // With -D the agent stays our child, so that stopping it works as usual.
  await gateway.start({ command: "strace", prefix: ["-D", "-f", "-y", "-e", "trace=ioctl", "-o", trace, BINARY] });
  t.match((await gateway.status()).sources.set, { state: "open", last_error: /SERIAL_NO_LINES/ });
  await gateway.agent.stop();
  t.strictSame(readFileSync(trace, "utf8").match(/\/dev\/pts\/\d+>, TIOCM(SET|BIS|BIC), \[.*?\]/g), [
    `${set.pty.path}>, TIOCMBIC, [TIOCM_DTR|TIOCM_RTS]`,
  ]);
  t.match(execFileSync("stty", ["-a", "-F", plain.path], { encoding: "utf8" }), / -hupcl /);
});

t.test("a port that another program has locked is left as it is", async (t) => {
  const board = await createBoard(t);
  await startGateway(t, { sources: { radio: { type: "serial", path: board.path } } });
  const second = await startGateway(t, { sources: { radio: { type: "serial", path: board.path, stop_bits: 2 } } });
  t.match((await second.status()).sources.radio, { state: "waiting", last_error: /SERIAL_BUSY/ });
  t.match(execFileSync("stty", ["-a", "-F", board.path], { encoding: "utf8" }), / -cstopb /);
});

t.test("init writes a config that reads what is plugged in, and ports says who holds each", async (t) => {
  const machine = createMachine(t);
  const { env } = machine;
  const gateway = createGateway(t, {});
  t.match(await cli(t, ["init", "-c", gateway.file], { env }), { code: 1, stderr: /exists.*--force/ });
  t.equal((await cli(t, ["init", "-c", gateway.file, "--force"], { env })).code, 0);
  t.match(await gateway.cli("check"), { code: 0, stdout: /each port that matches \/dev\/ttyUSB\*/ }, "with no port");

  for (const path of [
    machine.addUart("ttyS0", "4"),
    machine.addUart("ttyS1", "0"),
    machine.addUart("ttyAMA0", "32"),
    machine.addUsb("ttyACM0", { ids: "303a:1001", serial: "${environment:HOME}", product: "Odd\nname: \x1b[2J" }),
    machine.addUsb("ttyUSB0", { ids: "0403:6010", serial: "FT1", socket: "dual" }),
    machine.addUsb("ttyUSB1", { ids: "0403:6010", serial: "FT1", socket: "dual", number: 1 }),
    machine.addUsb("ttyUSB2", { ids: "1a86:7523" }),
    machine.addUsb("ttyUSB10", { ids: "1a86:7523" }),
  ])
    await createBoard(t, path);
  const { stdout } = await cli(t, ["init", "--print"], { env });
  t.match(stdout, /# .*ttyAMA0 is built in/);
  gateway.configure({ sources: parse(stdout).sources });
  await gateway.start({ env });
  const listed = parseLines((await cli(t, ["ports", "-c", gateway.file, "--format", "json"], { env })).stdout);
  const { pid } = gateway.agent.child;
  t.strictSame(
    listed.map((port) => [port.path.slice(machine.dev.length + 1), port.source, port.holders.map(({ pid }) => pid)]),
    [
      ["ttyACM0", "ttyACM0", [pid]],
      ["ttyAMA0", undefined, []],
      ["ttyS0", undefined, []],
      ...["ttyUSB0", "ttyUSB1", "ttyUSB2", "ttyUSB10"].map((name) => [name, name, [pid]]),
    ],
  );
  const text = (await cli(t, ["ports", "-c", gateway.file], { env })).stdout;
  t.match(text, /ttyUSB1 +0403:6010 +FT1 +1 .*pid \d+\), source ttyUSB1/);
  t.equal(text.trimEnd().split("\n").length, 8, "a device's name cannot add a line");
});
