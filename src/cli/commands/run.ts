import { once } from "node:events";
import { basename, resolve } from "node:path";
import type { Command } from "commander";
import { Agent } from "../../agent/agent.js";
import { DEFAULT_CONFIG_FILE, loadConfig, readConfig, type Config } from "../../agent/config.js";
import { ConfigDocument } from "../../config/document.js";
import { runQuery } from "../../journal/query.js";
import { UsageError } from "../../platform/errors.js";
import { systemWorld } from "../../platform/world.js";
import { diagnose, print, stopSignal, wantsColour } from "../output.js";
import { recordToText } from "../text-format.js";
import { configOption, createPrivateFolder, personalStore } from "../where.js";

interface RunOptions {
  config?: string;
  baud?: string;
  device?: string;
}

async function configForPort(port: string, { baud, device }: RunOptions): Promise<Config> {
  const store = personalStore();
  const name = basename(port)
    .replace(/^\W|[^\w.-]/g, "_")
    .slice(-64);
  const written = { store, sources: { [name]: { type: "serial", path: resolve(port), baud, device } } };
  const config = await readConfig(new ConfigDocument("the command line", JSON.stringify(written)));
  createPrivateFolder(store.run_dir);
  return config;
}

async function showLiveRecords(agent: Agent, follow: AbortSignal): Promise<void> {
  const colour = wantsColour();
  for await (const records of runQuery(agent.journal, { newest: 0, follow })) {
    if (!(await print(records.map((record) => recordToText(record, colour)).join("")))) return;
  }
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
  const config =
    port === undefined ? await loadConfig(options.config ?? DEFAULT_CONFIG_FILE) : await configForPort(port, options);
  const agent = await Agent.start(config, systemWorld(diagnose));
  void print(
    `logferry is ready: ${config.sources.length} source(s), ${config.targets.length} target(s), store in ${config.store.dir}\n`,
  ).catch(() => {});
  if (port !== undefined) void showLiveRecords(agent, stopping).catch(() => {});
  if (!stopping.aborted) await once(stopping, "abort");
  await agent.stop();
}

export function addCommand(program: Command): void {
  program
    .command("run")
    .description("run the agent")
    .argument("[port]", "capture just this serial port, with no config, and show its lines")
    .addOption(configOption())
    .option("--baud <rate>", "the port's speed (default: 115200)")
    .option("--device <name>", "the port's profile (default: auto)")
    .addHelpText(
      "after",
      "\nExamples:\n  logferry run -c gateway.yaml\n  logferry run /dev/ttyUSB0 --baud 115200 --device esp-idf",
    )
    .action(run);
}
