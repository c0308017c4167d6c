import { once } from "node:events";
import { statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Command } from "commander";
import { Agent } from "../../agent/agent.js";
import { loadConfig, readConfig, type Config } from "../../agent/config.js";
import { DEFAULT_CONFIG_FILE } from "../../agent/store-place.js";
import { watchMovement } from "../../agent/movement.js";
import { connectToSupervisor } from "../../agent/systemd.js";
import { ConfigDocument, ConfigError } from "../../config/document.js";
import { runQuery } from "../../journal/query.js";
import { attempt } from "../../platform/attempt.js";
import { errorMessage, UsageError } from "../../platform/errors.js";
import { releaseMemoryAtRest } from "../../platform/memory.js";
import { systemWorld } from "../../platform/world.js";
import { recordToText } from "../../query/text.js";
import { isUrl } from "../../sources/serial/url.js";
import { diagnose, print, stopSignal, wantsColour } from "../output.js";
import { SERVICES } from "../services.js";
import { configOption, createPrivateFolder, personalStore } from "../where.js";

interface RunOptions {
  config?: string;
  baud?: string;
  device?: string;
}

async function configForPort(port: string, { baud, device }: RunOptions): Promise<Config> {
  if (attempt(() => statSync(port).isFile()))
    throw new UsageError(
      "BAD_OPTION",
      `${port} is a file, not a serial port. Name a config with -c, or decode a capture with \`logferry parse\`.`,
    );
  const store = personalStore();
  const name = basename(isUrl(port) ? port.replace(/\?.*/, "") : port)
    .replace(/^\W|[^\w.-]/g, "_")
    .slice(-64);
  const written = {
    store,
    sources: { [name]: { type: "serial", path: isUrl(port) ? port : resolve(port), baud, device } },
  };
  const asUsage = (problems: string): UsageError =>
    new UsageError(
      "BAD_OPTION",
      problems.replace(/^.*?sources\.\S+\.(baud|device):/gm, "--$1:").replace(/^.*?sources\.\S+\.path:/gm, "the port"),
    );
  const config = await readConfig(ConfigDocument.of("", written)).catch((error) => {
    throw error instanceof ConfigError ? asUsage(error.message) : error;
  });
  if (isUrl(port) && config.warnings.length > 0) throw asUsage(config.warnings.join("\n"));
  createPrivateFolder(store.run_dir);
  return config;
}

async function showLiveRecords(agent: Agent, follow: AbortSignal): Promise<void> {
  const colour = wantsColour();
  // A port can have spoken before the agent is ready.
  for await (const records of runQuery(agent.journal, { after: agent.journal.seqAtOpen, follow })) {
    if (!(await print(records.map((record) => recordToText(record, colour)).join("")))) return;
  }
}

function announce({ sources, targets, store }: Config): void {
  const line = `logferry is ready: ${sources.length} source(s), ${targets.length} target(s), store in ${store.dir}\n`;
  if (targets.some(({ definition, options }) => definition.usesStdout?.(options))) process.stderr.write(line);
  else void print(line).catch(() => {});
}

/** An error from a plugin's own timer or promise has no caller to catch it. Any other still ends the agent. */
function survivePlugins(pluginFiles: () => string[]): void {
  process.on("uncaughtException", (error: unknown) => {
    const files = pluginFiles();
    const stack = (error instanceof Error && error.stack) || "";
    const named = files.find((file) => stack.includes(file) || stack.includes(pathToFileURL(file).href));
    // A system call's error, or a thrown text, names no file at all.
    const isOurs = files.length === 0 || (!named && stack.includes("/dist/"));
    diagnose(isOurs ? stack || String(error) : `plugin ${named ?? files.join(" or ")} failed: ${errorMessage(error)}`);
    if (isOurs) process.exit(1);
  });
}

async function run(port: string | undefined, options: RunOptions): Promise<void> {
  if (port !== undefined && options.config !== undefined)
    throw new UsageError("BAD_OPTION", "give a port or a config, not both.");
  if (port === undefined && (options.baud ?? options.device) !== undefined) {
    throw new UsageError(
      "BAD_OPTION",
      "--baud and --device go with a port, as in `logferry run /dev/ttyUSB0 --baud 9600`. With a config, set them on the source.",
    );
  }
  const stopping = stopSignal();
  const world = systemWorld(diagnose);
  const supervisor = await connectToSupervisor(process.env, world.clock);
  // SIGHUP would end the process, so one that comes during a start is held until it can be served.
  let isReloadOwed = false;
  let running: Agent | undefined;
  const reload = (): void => {
    isReloadOwed = !running;
    if (!running) return;
    supervisor.reloading();
    // The agent itself says how it went.
    void Promise.allSettled([running.reload()]).then(() => stopping.aborted || supervisor.ready());
  };
  if (port === undefined) process.on("SIGHUP", reload);
  let config =
    port === undefined
      ? await loadConfig(options.config ?? DEFAULT_CONFIG_FILE, diagnose, SERVICES)
      : await configForPort(port, options);
  survivePlugins(() => Object.keys((running?.config ?? config).extensions.files));
  const stopped = stopping.aborted ? Promise.resolve() : once(stopping, "abort");
  // More than one round only when a store that could not be read at the start turns up.
  do {
    const agent = (running = await Agent.start(config, world));
    announce(config);
    supervisor.ready();
    const timers = [supervisor.feedWatchdog(watchMovement(agent)), await releaseMemoryAtRest(world.clock)];
    if (isReloadOwed) reload();
    if (port !== undefined) void showLiveRecords(agent, stopping).catch(() => {});
    await Promise.race([stopped, agent.journal.storeTurnedUp]);
    if (stopping.aborted) supervisor.stopping();
    running = undefined;
    await agent.stop();
    for (const cancel of timers) cancel();
    config = agent.config;
  } while (!stopping.aborted);
}

export function addCommand(program: Command): void {
  program
    .command("run")
    .description("run the agent")
    .argument("[port]", "capture just this serial port or URL, with no config, and show its lines")
    .addOption(configOption())
    .option("--baud <rate>", "the port's speed (default: 115200)")
    .option("--device <name>", "the port's profile (default: auto)")
    .addHelpText(
      "after",
      "\nExamples:\n  logferry run -c gateway.yaml\n  logferry run /dev/ttyUSB0 --baud 115200 --device esp-idf\n  logferry run rfc2217://bench.local:2217",
    )
    .action(run);
}
