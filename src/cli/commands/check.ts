import type { Command } from "commander";
import { DEFAULT_CONFIG_FILE, loadConfig, type Config } from "../../agent/config.js";
import { askAgent } from "../../agent/control.js";
import { findMachineProblems } from "../../agent/preflight.js";
import { SERVICES } from "../../agent/services.js";
import { formatDuration, formatSize } from "../../config/units.js";
import { runFolder } from "../../journal/folders.js";
import { errorMessage } from "../../platform/errors.js";
import { diagnose, print, table } from "../output.js";
import { configOption } from "../where.js";

function describePlan({ host, store, sources, targets, services }: Config): string {
  const age = store.max_age ? ` for ${formatDuration(store.max_age)}` : "";
  return table([
    ["host", host],
    ...sources.map(({ name, definition, options }) => [
      "source",
      name,
      `${definition.describe(options)}, as ${options.device}`,
    ]),
    [
      "store",
      "journal",
      `keep ${formatSize(store.max_size)}${age} in ${store.dir}, seal every ${formatDuration(store.sync_every)}, then ${store.overflow}`,
    ],
    ...targets.map(({ name, definition, options }) => ["target", name, definition.describe(options)]),
    ...SERVICES.filter(({ key }) => services[key] !== undefined).map((service) => [
      service.key,
      "",
      service.describe(services[service.key]),
    ]),
  ]);
}

/** Only warnings: a config is often checked on another machine, or by another user, than it will run with. */
async function warnAboutThisMachine(config: Config): Promise<void> {
  // A running agent holds its own ports.
  if (await askAgent(runFolder(config.store), { command: "status" }).catch(() => true)) return;
  try {
    config.document.report(await findMachineProblems(config));
  } catch (error) {
    diagnose(`warning: as this user on this machine, it would not start:\n${errorMessage(error)}`);
  }
}

async function check({ config: file = DEFAULT_CONFIG_FILE }: { config?: string }): Promise<void> {
  const config = await loadConfig(file);
  await print(`${file} is valid.\n${describePlan(config)}`);
  await warnAboutThisMachine(config);
}

export function addCommand(program: Command): void {
  program
    .command("check")
    .description("validate the config and say what it would do")
    .addOption(configOption())
    .addHelpText("after", "\nExample:\n  logferry check -c gateway.yaml")
    .action(check);
}
