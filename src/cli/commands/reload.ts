import { Option, type Command } from "commander";
import { askAgent } from "../../agent/control.js";
import { changesToText, type Changes } from "../../agent/reload.js";
import { errorMessage, LogferryError, UsageError } from "../../platform/errors.js";
import { printable } from "../../record/printable.js";
import { print } from "../output.js";
import { configOption, findLocalPlace, remoteOptions, type WhereOptions } from "../where.js";

type ReloadOptions = WhereOptions & { format: "text" | "json" };

async function reloadLocally(options: ReloadOptions): Promise<Changes> {
  const { dir, runFolder } = findLocalPlace(options);
  const changes = await askAgent<Changes>(runFolder!, { command: "reload" });
  if (changes) return changes;
  throw new LogferryError("AGENT_NOT_RUNNING", `the agent is not running on ${dir}. Start it with \`logferry run\`.`);
}

async function reloadRemotely(urls: string[], options: ReloadOptions): Promise<Changes> {
  if (urls.length > 1) throw new UsageError("BAD_OPTION", "--url: give it once. Reload one gateway at a time.");
  const { openLink, parseUrl } = await import("../../remote/open.js");
  const { askJson } = await import("../../remote/link.js");
  const link = await openLink(parseUrl(urls[0]!), options);
  try {
    return await askJson<Changes>(link, "POST", "/v1/reload", "started", new AbortController().signal);
  } finally {
    await link.close();
  }
}

async function reload(options: ReloadOptions): Promise<void> {
  const changes = await (options.url ? reloadRemotely(options.url, options) : reloadLocally(options)).catch((error) => {
    // The agent's error comes as text, which ends with its code.
    const [, reason] = /^(.*) \[CONFIG_INVALID\]/s.exec(errorMessage(error)) ?? [];
    if (reason === undefined) throw error;
    throw new UsageError("CONFIG_INVALID", options.url ? reason : `the old config keeps running:\n${reason}`);
  });
  await print(`${options.format === "json" ? JSON.stringify(changes) : printable(changesToText(changes))}\n`);
}

export function addCommand(program: Command): void {
  const command = program
    .command("reload")
    .description("make the running agent read its config again, and say what came of it")
    .addOption(configOption());
  for (const option of remoteOptions()) command.addOption(option.conflicts("config"));
  command
    .addOption(new Option("--format <format>", "how to print it").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  logferry reload -c gateway.yaml")
    .action(reload);
}
