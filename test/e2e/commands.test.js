import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createBoard } from "../support/board.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, createGateway, parseLines, start, startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { asText, numberedLines, sameList } from "../support/records.js";
import { sleep } from "../support/wait.js";

t.test("every command has help with an example", async (t) => {
  const { stdout } = await cli(t, ["--help"]);
  const commands = [
    ...stdout
      .split("Commands:")[1]
      .split("Example")[0]
      .matchAll(/^ {2}([a-z]+)/gm),
  ]
    .map((match) => match[1])
    .filter((name) => name !== "help");
  t.has(new Set(commands), new Set(["run", "check", "status", "logs", "demo"]));
  for (const command of commands)
    t.match(
      await cli(t, [command, "--help"]),
      { code: 0, stdout: new RegExp(`Examples?:\\n.*logferry ${command}`) },
      command,
    );
  t.match(await cli(t, ["logz"]), { code: 2, stdout: /^$/, stderr: /Did you mean logs/ });
});

t.test("a bad config gets all its errors at once, with file, line and mend, and nothing is touched", async (t) => {
  const folder = temporaryFolder(t);
  const lines = [
    "store:",
    "  dir: data",
    "  max_size: lots",
    "  roll: often",
    "sources:",
    "  radio:",
    "    type: serial",
    "    path: /dev/null",
    "    baudrate: 9600",
    "  lan: { type: tpc }",
    "targets:",
    "  cloud: { type: http }",
  ];
  writeFileSync(join(folder, "bad.yaml"), asText(lines));
  for (const command of ["check", "run"]) {
    const { code, stderr } = await cli(t, [command, "-c", "bad.yaml"], { cwd: folder });
    t.equal(code, 2);
    t.match(stderr.trim().split("\n"), [
      /^bad.yaml:3:3: store.max_size: .*like 64MB/,
      /^bad.yaml:4:3: .*cron/,
      /^bad.yaml:9:5: .*Did you mean "baud"/,
      /^bad.yaml:10:10: .*Did you mean "tcp"/,
      /^bad.yaml:12:3: targets.cloud.url: needs a value/,
    ]);
  }
  t.notOk(existsSync(join(folder, "data")));
});

t.test("a port in use and a folder that cannot be made are config errors", async (t) => {
  const { port } = await createUpstream(t);
  const gateway = createGateway(t, {
    store: { run_dir: join(BINARY, "run") },
    sources: { lan: { type: "tcp", listen: port } },
  });
  t.match(await gateway.cli("run"), {
    code: 2,
    stderr: /yaml:4:3: store.run_dir: .*is a file.*\n.*yaml:8:5: sources.lan.listen: .*in use\. Stop/,
  });
  t.notOk(existsSync(gateway.store.dir));
  t.match(await gateway.cli("check"), { code: 0, stdout: /is valid.*listen on TCP/s, stderr: /warning.*in use/s });
});

t.test("logs filters, follows, and keeps a device's text from steering the terminal", async (t) => {
  const [a, b] = [await freePort(), await freePort()];
  const gateway = await startGateway(t, {
    sources: { radio: { type: "tcp", listen: a, device: "esp-idf" }, other: { type: "tcp", listen: b } },
  });
  await send(a, "I (1) wifi: up\nE (2) wifi.scan: no network\nW (3) mqtt: slow\n");
  await sleep(20);
  const between = new Date().toISOString();
  await sleep(20);
  await send(b, "bell\x07 title\x1b]0;x\n");
  await gateway.waitForReceived("other", 1);
  const seqs = async (...args) => (await gateway.logs(...args)).map((record) => record.seq);
  t.strictSame(await seqs("--level", "Warning"), [2, 3]);
  t.strictSame(await seqs("--source", "other"), [4]);
  t.strictSame(await seqs("--logger", "wifi*"), [1, 2]);
  t.strictSame(await seqs("--grep", "^(up|slow)$"), [1, 3]);
  t.strictSame(await seqs("--since", between), [4]);
  t.strictSame(await seqs("--since", "yesterday", "--until", between), [1, 2, 3]);
  t.strictSame(await seqs("--source", "radio", "-n", "2"), [2, 3]);
  t.match(await gateway.cli("logs", "--since", "teatime"), { code: 2, stderr: /--since.*Write it like/ });
  t.match((await gateway.cli("logs", "-n", "1")).stdout, /^\S+ INFO {2}other: bell\\x07 title\\x1b\]0;x\n$/);
  const onTerminal = await cli(t, ["-qc", `${BINARY} logs -c ${gateway.file}`, "/dev/null"], {
    command: "script",
    env: { TERM: "xterm", NO_COLOR: "" },
  });
  t.match(onTerminal.stdout, "\x1b[31mERROR");

  const following = start(t, ["logs", "-c", gateway.file, "-f", "-n", "1", "--format", "json"]);
  await following.waitForOutput(/"seq":4/);
  await send(b, asText(numberedLines(40_000)));
  await following.waitForOutput(/"line 39999"/);
  t.equal(await following.stop("SIGINT"), 0);
  sameList(
    t,
    parseLines(following.stdout)
      .slice(1)
      .map((record) => record.message),
    numberedLines(40_000),
    "follows across seals",
  );
  const piped = await cli(t, ["-c", `set -o pipefail; ${BINARY} logs -c ${gateway.file} | head -1`], {
    command: "bash",
  });
  t.match(piped, { code: 0, stdout: /wifi: up\n$/, stderr: /^$/ }, "quiet on a closed pipe");

  t.match(JSON.parse((await gateway.cli("status", "--format", "json")).stdout), {
    host: "gw-test",
    sources: { radio: { received: 3 } },
    store: { bytes: Number, written_bytes: Number },
  });
  await gateway.agent.stop();
  t.match(await gateway.cli("status"), { code: 1, stderr: /not running/ });
});

t.test("run with just a port stores under the user's state folder, where logs finds it", async (t) => {
  const [board, home] = [await createBoard(t), temporaryFolder(t)];
  const env = { HOME: home, XDG_STATE_HOME: "", XDG_RUNTIME_DIR: temporaryFolder(t) };
  const agent = start(t, ["run", board.path, "--baud", "9600", "--device", "esp-idf"], { env });
  await agent.waitForOutput(/\bready\b/);
  await board.write("W (5) power: low\r\n");
  await agent.waitForOutput(/WARN {2}ttyBOARD power: low/);
  t.equal(await agent.stop(), 0);
  const where = existsSync("/etc/logferry/logferry.yaml") ? ["--store", join(home, ".local/state/logferry")] : [];
  t.match((await cli(t, ["logs", ...where], { env })).stdout, /power: low/);
  t.ok(existsSync(join(home, ".local/state/logferry/journal")));
});

t.test("the demo loses nothing across an outage, with no Node on the PATH", async (t) => {
  const { code, stdout } = await cli(t, ["demo", "--for", "4s"], { env: { PATH: "/nonexistent" } });
  const [, sent, delivered] = /(\d+) sent, (\d+) delivered, 0 lost\n$/.exec(stdout) ?? [];
  t.equal(code, 0);
  t.ok(Number(sent) > 50 && sent === delivered, `${sent} sent`);
  t.match(stdout, /upstream is killed.*queued +[1-9].*upstream is back.*queued +0/s);
});

t.test("a secret in the shell's spelling is refused, since it would be its own name", async (t) => {
  const sources = { lan: { type: "tcp", listen: await freePort() } };
  const gateway = createGateway(t, { sources });
  for (const token of ["${PULL_TOKEN}", "$PULL_TOKEN", "${env:PULL_TOKEN}"]) {
    gateway.configure({
      sources,
      api: { tokens: [{ token }] },
      targets: { cloud: { type: "http", url: "http://127.0.0.1/", headers: { authorization: `Bearer ${token}` } } },
    });
    t.match(
      await gateway.cli("check"),
      { code: 2, stderr: /token: .*Write \$\{environment:NAME\}.*\n.*authorization: / },
      token,
    );
  }
  gateway.configure({ sources, api: { tokens: [{ token: "${environment:PULL_TOKEN}" }, { token: "pa$$w0rd" }] } });
  writeFileSync(join(gateway.folder, "environment"), '# for the service\nPULL_TOKEN="s3cret"\n');
  t.equal((await gateway.cli("check")).code, 0, "check sees the service's environment file");
});

t.test("check names rules that deliver nothing, and refuses two sources on one port", async (t) => {
  const radio = { type: "serial", path: "/dev/ttyNONE" };
  const rules = [{ source: "raido", write_to: "fed" }, { min_level: "warn" }];
  const gateway = createGateway(t, {
    sources: { radio },
    targets: { fed: { type: "null" }, starved: { type: "null" } },
    rules,
  });
  t.match(await gateway.cli("check"), {
    code: 0,
    stderr: /rule 1 matches no source.*\n.*rule 2 has no effect.*\n.*no rule writes to the target "starved"/,
  });
  gateway.configure({ sources: { radio, twin: radio } });
  t.match(await gateway.cli("check"), { code: 2, stderr: /twin.path: is in use by source "radio"/ });
});

t.test("run names the mistake when its port is a file or a flag is wrong", async (t) => {
  t.match(await cli(t, ["run", BINARY]), { code: 2, stderr: /is a file, not a serial port. Name a config with -c/ });
  t.match(await cli(t, ["run", "/dev/ttyNONE", "--baud", "115k"]), { code: 2, stderr: /^logferry: --baud: "115k"/ });
});
