import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { findRuleWarnings } from "../../agent/config-problems.js";
import { loadConfig, type Config } from "../../agent/config.js";
import { DEFAULT_CONFIG_FILE } from "../../agent/store-place.js";
import { askAgent } from "../../agent/control.js";
import { findFolderWarnings } from "../../agent/folder-warnings.js";
import { findMachineProblems } from "../../agent/preflight.js";
import { ConfigError } from "../../config/document.js";
import { suggest } from "../../config/suggest.js";
import { formatDuration, formatSize } from "../../config/units.js";
import { runFolder } from "../../journal/folders.js";
import { attempt } from "../../platform/attempt.js";
import { errorMessage, UsageError } from "../../platform/errors.js";
import { systemWorld } from "../../platform/world.js";
import { diagnose, print, table, warn } from "../output.js";
import { SERVICES } from "../services.js";
import { configOption } from "../where.js";

function describePlan({ host, store, sources, targets, rules, services }: Config): string {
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
    ...(rules ?? []).map(({ label, targets, isFinal }) => [
      label,
      "",
      `write to ${targets.join(", ") || "nothing"}${isFinal ? ", final" : ""}`,
    ]),
    ...services.map(({ definition, options }) => [definition.key, "", definition.describe(options)]),
  ]);
}

/** Only warnings: a config is often checked on another machine, or by another user, than it will run with. */
async function warnAboutThisMachine(config: Config): Promise<void> {
  // A running agent holds its own ports.
  if (await askAgent(runFolder(config.store), { command: "status" }).catch(() => true)) return;
  try {
    config.document.report(await findMachineProblems(config));
  } catch (error) {
    warn(`as this user on this machine, it would not start:\n${errorMessage(error)}`);
  }
}

async function explain(config: Config, line: string, sourceName: string | undefined): Promise<void> {
  const { explainLine } = await import("../../agent/explain.js");
  const sources = config.sources.filter(({ name }) => name === (sourceName ?? name));
  if (sources.length === 0) {
    const names = config.sources.map(({ name }) => name);
    throw new UsageError("BAD_OPTION", `"${sourceName}" is not a source. ${suggest(sourceName!, names)}`);
  }
  const tables: string[] = [];
  for (const source of sources) tables.push(table(await explainLine(config, source, line)));
  await print(tables.join("\n"));
}

async function tryConnecting(config: Config): Promise<void> {
  const { tryTargets } = await import("../../agent/try-targets.js");
  const trials = await tryTargets(config, systemWorld(diagnose));
  await print(`\n${table(trials.map(({ ok, name, text }) => [ok ? "ok" : "FAILED", name, text]))}`);
  if (trials.some(({ ok }) => !ok)) process.exitCode = 1;
}

/** The service gets its secrets from the file `environment` beside the config, so a check has to see them too. */
function adoptServiceEnvironment(configFile: string): void {
  const text = attempt(() => readFileSync(join(dirname(configFile), "environment"), "utf8")) ?? "";
  for (const [, name, , value] of text.matchAll(/^\s*(\w+)=(["']?)(.*?)\2\s*$/gm)) process.env[name!] ??= value;
}

interface CheckOptions {
  config?: string;
  explain?: string;
  source?: string;
  connect?: boolean;
}

async function check({ config: file = DEFAULT_CONFIG_FILE, ...options }: CheckOptions): Promise<void> {
  if (options.source !== undefined && options.explain === undefined)
    throw new UsageError("BAD_OPTION", "--source goes with --explain. Add a sample line.");
  adoptServiceEnvironment(file);
  const config = await loadConfig(file, diagnose, SERVICES);
  if (config.warnings.length > 0) throw new ConfigError(config.warnings);
  if (options.explain !== undefined) return explain(config, options.explain, options.source);
  await print(`${file} is valid.\n${describePlan(config)}`);
  for (const warning of [
    ...findRuleWarnings(config.sources, config.targets, config.rules),
    ...findFolderWarnings(config.store),
  ])
    warn(warning);
  await warnAboutThisMachine(config);
  if (options.connect) await tryConnecting(config);
}

export function addCommand(program: Command): void {
  program
    .command("check")
    .description("validate the config and say what it would do")
    .addOption(configOption())
    .option("--explain <line>", "show how a sample line is decoded and where it would go")
    .option("--source <name>", "the source that the sample comes from (default: each in turn)")
    .option("--connect", "also try to reach each target; one that can tell no other way gets a debug record")
    .addHelpText(
      "after",
      "\nExamples:\n  logferry check -c gateway.yaml\n  logferry check --explain 'W (1234) wifi: beacon timeout'",
    )
    .action(check);
}
