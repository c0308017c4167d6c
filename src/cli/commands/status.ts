import { Option, type Command } from "commander";
import type { Status } from "../../agent/status.js";
import { askAgent } from "../../agent/control.js";
import { errorMessage, LogferryError, UsageError } from "../../platform/errors.js";
import { diagnose, print, table } from "../output.js";
import { statusToText, type SomeStatus } from "../status-text.js";
import { findLocalPlace, withWhere, type WhereOptions } from "../where.js";

type StatusOptions = WhereOptions & { format: "text" | "json" };

const jsonLine = (value: object): string => `${JSON.stringify(value)}\n`;

async function describeStore(dir: string): Promise<SomeStatus> {
  const { openDiskView } = await import("../../journal/view.js");
  const { systemWorld } = await import("../../platform/world.js");
  const { host, segments } = await openDiskView(systemWorld(diagnose), dir);
  const bytes = segments.reduce((sum, segment) => sum + segment.bytes, 0);
  return { host, sources: {}, store: { bytes, segments: segments.length, written_bytes: 0 }, targets: {} };
}

async function localReport(options: StatusOptions): Promise<string> {
  const { dir, runFolder } = findLocalPlace(options);
  const report = runFolder ? await askAgent<Status>(runFolder, { command: "status" }) : await describeStore(dir);
  if (!report)
    throw new LogferryError(
      "AGENT_NOT_RUNNING",
      `the agent is not running on ${dir}. Start it with \`logferry run\`, or look at the journal alone with --store.`,
    );
  return options.format === "json" ? jsonLine(report) : statusToText(report);
}

async function remoteReport(written: string, options: StatusOptions): Promise<string> {
  const { credentialsOf, isBrokerAlone, openLink, parseUrl } = await import("../../remote/open.js");
  const url = parseUrl(written);
  if (isBrokerAlone(url)) {
    const gateways = await (await import("../../remote/mqtt-link.js")).listGateways(url, credentialsOf(options));
    if (gateways.length === 0) diagnose(`no gateway is online at ${url.host}, or its ACL hides them from you`);
    return options.format === "json"
      ? gateways.map(jsonLine).join("")
      : table(gateways.map(({ name, version, since }) => [name, version, `online since ${since}`]));
  }
  const { askJson } = await import("../../remote/link.js");
  const link = await openLink(url, options);
  try {
    const report = await askJson<Status>(link, "GET", "/v1/status", "store", new AbortController().signal);
    return options.format === "json" ? jsonLine(report) : statusToText(report);
  } finally {
    await link.close();
  }
}

async function status(options: StatusOptions): Promise<void> {
  const asked = options.url?.map((url) => remoteReport(url, options)) ?? [localReport(options)];
  const reports: string[] = [];
  for (const result of await Promise.allSettled(asked)) {
    if (result.status === "fulfilled") reports.push(result.value);
    else if (asked.length === 1 || result.reason instanceof UsageError) throw result.reason;
    else {
      diagnose(errorMessage(result.reason));
      process.exitCode = 1;
    }
  }
  await print(reports.join(options.format === "json" ? "" : "\n"));
}

export function addCommand(program: Command): void {
  withWhere(program.command("status"))
    .description("show sources, journal and targets; with a broker's URL alone, list the gateways that are online")
    .addOption(new Option("--format <format>", "how to print it").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  logferry status --format json")
    .action(status);
}
