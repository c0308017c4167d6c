import { appendFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { runFolder } from "../../dist/journal/folders.js";
import { createBoard } from "../support/board.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, createGateway } from "../support/gateway.js";
import { sleep, waitFor } from "../support/wait.js";

const boot = (reason = "SW_CPU_RESET") =>
  `ets Jul 29 2019 12:21:46\r\nrst:0xc (${reason}),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\nI (200) main_task: Started\r\n`;
const DUMP = [
  "Guru Meditation Error: Core  0 panic'ed (LoadProhibited). Exception was unhandled.",
  "",
  "PC      : 0x400d1234  PS      : 0x00060030",
  "Backtrace: 0x400d1234:0x3ffb0000 0x400d5678:0x3ffb0020",
];

async function startBoard(t, options, rest) {
  const board = await createBoard(t);
  const gateway = createGateway(t, { sources: { radio: { type: "serial", path: board.path, ...options } }, ...rest });
  const start = async () => {
    await gateway.start();
    await gateway.waitForStatus("the port", ({ sources }) => sources.radio.state === "open");
  };
  await start();
  return { board, gateway, start, records: (...args) => gateway.logs("--source", "radio", ...args) };
}

function readRunFolder(gateway, prefix) {
  const folder = runFolder(gateway.store);
  const files = readdirSync(folder, { withFileTypes: true }).filter(
    (file) => file.isFile() && file.name.startsWith(prefix),
  );
  try {
    return files.map(({ name }) => readFileSync(join(folder, name), "latin1")).join("");
  } catch {
    return readRunFolder(gateway, prefix);
  }
}

t.test("the boot count survives a stop, a kill and the loss of all saved state", async (t) => {
  const { board, gateway, start, records } = await startBoard(t, { min_level: "warn" });
  const loseState = () => {
    for (const folder of [join(gateway.store.dir, "state"), gateway.store.run_dir]) rmSync(folder, { recursive: true });
  };
  for (const [signal, then] of [["SIGTERM"], ["SIGKILL"], ["SIGTERM", loseState]]) {
    await board.write(boot());
    await gateway.waitForReceived("radio", 1);
    await gateway.agent.stop(signal);
    then?.();
    await start();
  }
  await board.write(`W (9000) app: before\r\n${boot()}W (300) app: after\r\n`);
  const { sources } = await gateway.waitForReceived("radio", 3);
  t.has(sources.radio, { boot: 4, boots: 1, crashes: 0, device: "esp-idf" });
  t.strictSame(
    (await records()).map((record) => `${record.boot} ${record.properties.reset_reason ?? record.message}`),
    ["1 SW_CPU_RESET", "2 SW_CPU_RESET", "3 SW_CPU_RESET", "3 before", "4 SW_CPU_RESET", "4 after"],
  );
});

t.test("a boot loop and a silence each show in the status and make one record", async (t) => {
  const { board, gateway } = await startBoard(t, { silent_after: "1500ms" });
  const alerts = async () =>
    (await gateway.logs("--source", "logferry")).flatMap(({ properties }) => properties?.alert ?? []);
  await gateway.waitForStatus("the silence", ({ sources }) => sources.radio.alert === "silent");
  await board.write(boot("DEEPSLEEP_RESET").repeat(8));
  await gateway.waitForReceived("radio", 24);
  t.notOk((await alerts()).includes("boot_loop"), "waking from sleep is no loop");
  const chatter = setInterval(() => board.write(boot()), 50);
  t.teardown(() => clearInterval(chatter));
  await gateway.waitForStatus(
    "the loop",
    ({ sources }) => sources.radio.alert === "boot_loop" && sources.radio.boots > 20,
  );
  clearInterval(chatter);
  const raised = await alerts();
  t.equal(raised[0], "silent");
  t.equal(raised.filter((alert) => alert === "boot_loop").length, 1);
});

t.test("a crash is the same record at once, at 9600 baud, and when it ends in silence", async (t) => {
  const { board, gateway, records } = await startBoard(t);
  const text = `${DUMP.join("\r\n")}\r\n`;
  await board.write(text);
  await gateway.waitForReceived("radio", 1);
  await board.write(text + boot());
  for (const piece of (text + boot()).match(/.{1,10}/gs)) await board.write(piece).then(() => sleep(10));
  const { sources } = await gateway.waitForStatus("the boots", ({ sources }) => sources.radio.boots === 2);
  t.equal(sources.radio.crashes, 3);
  const crash = {
    level: "fatal",
    message: DUMP.join("\n"),
    properties: { reason: "LoadProhibited", addresses: ["0x400d1234", "0x400d5678"], signature: "9978715b574c59b3" },
  };
  t.strictSame(
    (await records("--event", "crash")).map(({ level, message, properties }) => ({ level, message, properties })),
    [crash, crash, { ...crash, properties: { ...crash.properties, uptime_ms: 200 } }],
  );
});

t.test("a crash stays whole when its file is rotated in mid-dump", async (t) => {
  const path = join(temporaryFolder(t), "console.log");
  writeFileSync(path, "");
  const gateway = createGateway(t, { sources: { radio: { type: "file", path } } });
  await gateway.start();
  appendFileSync(path, `${DUMP.slice(0, 3).join("\n")}\n`);
  await waitFor("half of the dump to be read", () => readRunFolder(gateway, "held-").includes("PS"));
  renameSync(path, `${path}.1`);
  writeFileSync(path, `${DUMP[3]}\nRebooting...\n`);
  await gateway.waitForReceived("radio", 1);
  t.equal((await gateway.logs("--event", "crash"))[0].message, [...DUMP, "Rebooting..."].join("\n"));
});

t.test("a kill in mid-dump loses no line that was read, and no secret is saved on the way", async (t) => {
  const { board, gateway, start, records } = await startBoard(t, { redact: "key=\\S+", properties: { site: "north" } });
  await board.write(`I (5) app: key=hunter2\r\n${DUMP.join("\r\n")}\r\nkey=hunter2 last\r\n`);
  // Bytes without a line end keep the dump open, however slow this machine is.
  const trickle = setInterval(() => board.write("."), 50);
  t.teardown(() => clearInterval(trickle));
  await waitFor("the dump to be read", () => readRunFolder(gateway, "held-").includes(" last"));
  await gateway.agent.stop("SIGKILL");
  clearInterval(trickle);
  t.notMatch(readRunFolder(gateway, ""), "hunter2");
  await start();
  await gateway.agent.stop("SIGKILL");
  await start();
  const [first, crash, ...rest] = await records();
  t.equal(first.message, "[redacted]");
  t.has(crash, { event: "crash", level: "fatal", logger: "radio", properties: { interrupted: true, site: "north" } });
  t.equal(crash.message, [...DUMP, "[redacted] last"].join("\n"));
  t.strictSame(
    rest.filter(({ event }) => event === "crash"),
    [],
    "it is stored once",
  );
});

t.test("a source is decoded by a profile from the config's folder", async (t) => {
  const profiles = t.testdir({
    "pump.yaml": "name: pump\nextends: esp-idf\nlines: ['^!(?<level>[EW]) (?<message>.*)']\n",
  });
  const { board, gateway, records } = await startBoard(t, { device: "pump" }, { profiles });
  await board.write("!W dry\r\nE (7) wifi: down\r\n");
  await gateway.waitForReceived("radio", 2);
  t.strictSame(
    (await records()).map(({ level, message }) => `${level} ${message}`),
    ["warn dry", "error down"],
  );
});

t.test("check names what is wrong with a device, a pattern or a profile", async (t) => {
  const gateway = createGateway(t, {
    sources: { a: { type: "tcp", listen: 1, device: "zefyr", redact: ["ok", "hunter2("] } },
  });
  const { code, stderr } = await gateway.cli("check");
  t.equal(code, 2);
  t.match(stderr, /yaml:\d+:\d+: sources.a.device: "zefyr" is not known. Did you mean "zephyr"/);
  t.match(stderr, /sources.a.redact.1: is not a usable pattern: missing closing \)/);
  t.notMatch(stderr, "hunter2");
  mkdirSync(join(gateway.folder, "own"));
  writeFileSync(join(gateway.folder, "own/a.yaml"), "name: a\nline: []\n");
  gateway.configure({ profiles: "own", sources: { a: { type: "tcp", listen: 1 } } });
  t.match((await gateway.cli("check")).stderr, /a.yaml:2:1: line: unknown key. Did you mean "lines"/);
});

t.test("drop_when keeps records out of the store, but never a gap", async (t) => {
  const { board, gateway, records } = await startBoard(t, {
    drop_when: "logger == 'radio' or contains(message, 'poll')",
  });
  await board.write("no logger\r\n<inf> adc: poll\r\n--- 2 messages dropped ---\r\n<inf> adc: done\r\n");
  const { sources } = await gateway.waitForReceived("radio", 2);
  t.equal(sources.radio.filtered, 2);
  t.strictSame(
    (await records()).map(({ event, message }) => event ?? message),
    ["gap", "done"],
  );
});

t.test("an example that spells out an old misreading fails check, and the agent still starts", async (t) => {
  const profiles = temporaryFolder(t);
  const records = [{ level: "info", message: "[10:20:30] ready" }];
  const profile = { name: "pump", extends: "zephyr", examples: [{ text: "[10:20:30] ready", records }] };
  writeFileSync(join(profiles, "pump.yaml"), JSON.stringify(profile));
  const { gateway } = await startBoard(t, { device: "pump" }, { profiles });
  t.match(gateway.agent.output, /warning: .*example 1 of profile "pump"/);
  t.match(await cli(t, ["check", "-c", gateway.file]), { code: 2, stderr: /example 1 of profile "pump"/ });
});
