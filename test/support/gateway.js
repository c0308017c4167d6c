/** Drives the built binary in a temporary folder. Whatever a test starts here ends with the test. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { askAgent } from "../../dist/agent/control.js";
import { runFolder } from "../../dist/journal/folders.js";
import { root } from "../../packaging/paths.js";
import { temporaryFolder } from "./folders.js";
import { waitFor } from "./wait.js";

export const BINARY = join(root, "build/logferry-linux-x64");

/** Starts a program. `stdout`, `stderr` and `output` (both) grow as it prints; `exited` gives its code or signal. */
export function start(t, args, { command = BINARY, input, env, ...options } = {}) {
  // Without the loader that tap puts into NODE_OPTIONS, as a user would run it.
  const child = spawn(command, args, { ...options, env: { ...process.env, NODE_OPTIONS: "", ...env } });
  const running = {
    child,
    stdout: "",
    stderr: "",
    output: "",
    exited: once(child, "close").then(([code, signal]) => (running.code = code ?? signal)),
    stop: (signal = "SIGTERM") => (child.kill(signal), running.exited),
    waitForOutput: (pattern) =>
      waitFor(`${pattern} from ${args.join(" ")}`, () => {
        if (running.code !== undefined && !pattern.test(running.output))
          throw new Error(`ended with ${running.code}:\n${running.output}`);
        return pattern.exec(running.output);
      }),
  };
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding("utf8").on("data", (text) => {
      running[name] += text;
      running.output += text;
    });
  }
  child.stdin?.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  t.teardown(() => running.stop("SIGKILL"));
  return running;
}

/** Runs a command to its end. Gives `code`, `stdout` and `stderr`. */
export async function cli(t, args, options) {
  const running = start(t, args, { input: "", ...options });
  await running.exited;
  return running;
}

export const parseLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** A config with a store of its own, and the commands to run on it. */
export function createGateway(t, config) {
  const folder = temporaryFolder(t);
  const store = { dir: join(folder, "store"), run_dir: join(temporaryFolder(t, "/dev/shm"), "run"), ...config.store };
  const file = join(folder, "logferry.yaml");
  const gateway = {
    folder,
    store,
    file,
    configure: (changed) =>
      writeFileSync(file, stringify({ host: "gw-test", ...changed, store: { ...store, ...changed.store } })),
    async start(options) {
      gateway.agent = start(t, [...(options?.prefix ?? []), "run", "-c", file], options);
      await gateway.agent.waitForOutput(/\bready\b/);
      return gateway.agent;
    },
    cli: (command, ...args) => cli(t, [command, "-c", file, ...args]),
    async logs(...args) {
      const { code, stdout, stderr } = await gateway.cli("logs", "--format", "json", ...args);
      if (code !== 0) throw new Error(stderr);
      return parseLines(stdout);
    },
    status: () => askAgent(runFolder(store), { command: "status" }),
    waitForStatus: (what, check) => waitFor(what, () => gateway.status().then((status) => check(status) && status)),
    waitForReceived: (source, count) =>
      gateway.waitForStatus(`${count} records from ${source}`, (status) => status.sources[source].received >= count),
    waitForDrain: (target) =>
      gateway.waitForStatus(
        `${target} to drain`,
        ({ targets }) => targets[target].queued === 0 && targets[target].state === "idle",
      ),
    segments() {
      const journal = join(store.dir, "journal");
      return existsSync(journal)
        ? readdirSync(journal)
            .sort()
            .map((name) => join(journal, name))
        : [];
    },
  };
  gateway.configure(config);
  return gateway;
}

export async function startGateway(t, config, options) {
  const gateway = createGateway(t, config);
  await gateway.start(options);
  return gateway;
}
