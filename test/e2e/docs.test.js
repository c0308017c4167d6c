/** Runs the manual's own configs and commands. Only names of hosts, ports and files are swapped for the test's. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { root } from "../../packaging/paths.js";
import { createBoard } from "../support/board.js";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, start, startGateway } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { passwordOf, startBroker } from "../support/remote.js";
import { waitFor } from "../support/wait.js";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(root, page), "utf8");
const blocksOf = (language) =>
  pages.flatMap((page) =>
    [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, text]) => ({
      page,
      text,
    })),
  );

t.test("every link leads to a file", async (t) => {
  const links = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) => join(dirname(page), link)),
  );
  t.strictSame(
    links.filter((link) => !existsSync(join(root, link))),
    [],
  );
  t.strictSame(
    pages.slice(1).filter((page) => !links.includes(page)),
    [],
    "and every page is linked to",
  );
});

t.test("every config passes check", async (t) => {
  const folder = temporaryFolder(t);
  cpSync(join(root, "docs/examples"), folder, { recursive: true });
  for (const { page, text } of [
    ...blocksOf("yaml"),
    { page: "the package", text: textOf("packaging/system/logferry.yaml") },
  ]) {
    writeFileSync(join(folder, "config.yaml"), text);
    const env = Object.fromEntries(
      [...text.matchAll(/\$\{environment:(\w+)/g)].map(([, name]) => [name, "from-the-environment"]),
    );
    const { code, stderr } = await cli(t, ["check", "-c", join(folder, "config.yaml")], { env });
    t.equal(code, 0, page, { text, stderr });
  }
});

/** These are what runs the tests, or have tests of their own in packages.test.js and test/firmware. */
const RUN_ELSEWHERE = /^(npm |sudo |arm-none-eabi-gcc …|export LOGFERRY_TOKEN=…)/;
const GOES_ON = /^logferry run |^logferry console radio +#| -f\b|follow=true/;

t.test("every command runs", needs("mosquitto", "openssl", "curl", "gcc", "libc6-dev"), async (t) => {
  const [board, spare, port, certificates] = [
    await createBoard(t),
    await createBoard(t),
    await freePort(),
    createCertificates(t),
  ];
  const broker = await startBroker(t, certificates);
  const token = passwordOf("alice");
  const gateway = await startGateway(t, {
    host: "gw-17",
    sources: { radio: { type: "serial", path: board.path } },
    api: { listen: port, tokens: [{ token, role: "admin" }], mqtt: broker.login("gw-17") },
  });
  const desk = temporaryFolder(t);
  const tools = join(desk, "bin");
  const addTool = (name, script) => writeFileSync(join(tools, name), `#!/bin/bash\n${script}\n`, { mode: 0o755 });
  mkdirSync(tools);
  // The test's config stands in for /etc/logferry/logferry.yaml, and its authority for a public one.
  addTool(
    "logferry",
    `case " $* " in
    *" mqtts:"*) set -- "$@" --ca ${certificates.ca.certFile} ;;
    *" --url "*|*" --store "*|*" -c gateway.yaml"*|" parse "*|" run /"*|" ports "*|" init "*|" demo "*) ;;
    " firmware "*) set -- "$@" -c gateway.yaml ;;
    *) set -- "$1" -c gateway.yaml "\${@:2}" ;;
  esac; exec ${BINARY} "$@"`,
  );
  for (const flasher of ["esptool.py", "avrdude"]) addTool(flasher, "echo flashed");
  symlinkSync(gateway.file, join(desk, "gateway.yaml"));
  cpSync(join(root, "firmware-shim"), join(desk, "firmware-shim"), { recursive: true });
  for (const name of ["putty.log", "crash.log", "capture.log"])
    writeFileSync(join(desk, name), "E (5) app: failed\r\n");
  const example =
    "firmware-shim/examples/posix/main.c firmware-shim/logferry.c firmware-shim/ports/posix/logferry_posix.c";
  execFileSync(
    "sh",
    ["-c", `cc -Ifirmware-shim -Ifirmware-shim/ports/posix ${example} -o app.elf && mkdir build && cp app.elf build`],
    { cwd: desk },
  );
  await board.write("E (5) app: failed\r\n");
  await gateway.waitForReceived("radio", 1);

  const env = {
    PATH: `${tools}:${process.env.PATH}`,
    TOKEN: token,
    LOGFERRY_TOKEN: token,
    XDG_STATE_HOME: desk,
    XDG_RUNTIME_DIR: desk,
  };
  const localised = (text) =>
    text
      .replace(/https?:\/\/[\w.-]+:7320/g, `http://127.0.0.1:${port}`)
      .replaceAll("broker.example.com", `127.0.0.1:${broker.port}`)
      .replaceAll("/dev/ttyUSB0", spare.path);
  const shown = blocksOf("console").map(({ page, text }) => ({ page, text: text.match(/(?<=^\$ ).*/gm).join("\n") }));
  for (const { page, text } of [...blocksOf("sh"), ...shown]) {
    let cwd = desk;
    for (const line of text.split("\n").filter((line) => line && !RUN_ELSEWHERE.test(line))) {
      if (line.startsWith("cd ")) cwd = join(desk, line.slice(3));
      else if (GOES_ON.test(line)) {
        const running = start(t, ["-c", `exec ${localised(line)}`], { command: "bash", cwd, env });
        await waitFor(
          `output from ${line}`,
          async () => (
            await board.write("E (6) app: again\r\n"),
            /ready|again|failed/.test(running.stdout) || running.code !== undefined
          ),
        );
        t.equal(running.code, undefined, `${page}: ${line}`, { output: running.output });
        await running.stop("SIGKILL");
      } else {
        const { code, output } = await cli(
          t,
          ["-o", "pipefail", "-c", localised(line).replace(/^curl /, "curl --fail ")],
          { command: "bash", cwd, env },
        );
        t.equal(code, 0, `${page}: ${line}`, { output });
      }
    }
  }
});
