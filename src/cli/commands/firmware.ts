import { Option, type Command } from "commander";
import type { FirmwareSummary } from "../../firmware/manage.js";
import { UsageError } from "../../platform/errors.js";
import { print, table, warn } from "../output.js";
import { findLocalPlace, withWhere, type WhereOptions } from "../where.js";

type Format = { format: "text" | "json" };

function count(amount: number | undefined, what: string): string {
  return `${amount} ${what}${amount === 1 ? "" : "s"}`;
}

async function askGateway<T>(options: WhereOptions, field: keyof T & string, upload?: Buffer): Promise<T> {
  if (options.url!.length > 1) throw new UsageError("BAD_OPTION", "--url: give it once. Ask one gateway at a time.");
  const { openLink, parseUrl } = await import("../../remote/open.js");
  const { askJson } = await import("../../remote/link.js");
  const url = parseUrl(options.url![0]!);
  if (upload && url.protocol.startsWith("mqtt"))
    throw new UsageError(
      "BAD_OPTION",
      "--url: a firmware cannot go through a broker. Use the gateway's http:// or https:// URL, or add it on the hub.",
    );
  const link = await openLink(url, options);
  try {
    return await askJson<T>(link, upload ? "POST" : "GET", "/v1/firmware", field, new AbortController().signal, upload);
  } finally {
    await link.close();
  }
}

async function add(
  elf: string,
  options: WhereOptions & Format & { source?: string; unverified?: boolean },
): Promise<void> {
  const { packFirmware, readFirmwareFile, saveFirmware } = await import("../../firmware/manage.js");
  const firmware = await readFirmwareFile(elf, { source: options.source, isUnverified: options.unverified, warn });
  // The ELF is read here, which spares the link and the gateway's memory.
  const added = options.url
    ? await askGateway<FirmwareSummary>(options, "sha256", packFirmware(firmware))
    : await saveFirmware(options.store ?? findLocalPlace(options).dir, firmware);
  if (firmware.lines && !added.lines)
    warn("the gateway's version keeps no lines. Upgrade it, then add the firmware again.");
  if (firmware.tables && !added.tables)
    warn("the gateway's version cannot read this firmware's binary log. Upgrade it, then add the firmware again.");
  const identity = added.build_id ? `build ${added.build_id}` : `SHA-256 ${added.sha256.slice(0, 16)}`;
  const contents = [
    ...(added.tables ?? []).map((kind) => `a table for ${kind}`),
    ...(added.tables && !added.messages ? [] : [count(added.messages, "message")]),
    count(added.functions, "function"),
    ...(added.lines ? [count(added.lines, "line")] : []),
  ];
  const line = `added ${added.name}: ${identity}, ${contents.join(", ")}`;
  await print(options.format === "json" ? `${JSON.stringify(added)}\n` : table([[line]]));
}

function listToText(firmwares: FirmwareSummary[]): string {
  if (firmwares.length === 0) return "No firmware yet. Add one with `logferry firmware add app.elf`.\n";
  const hasTables = firmwares.some(({ tables }) => tables);
  const rows = firmwares.map(
    ({ name, build_id = "-", sha256, messages, functions, source = "-", added, tables = [], error }) => [
      name ?? "?",
      build_id,
      sha256.slice(0, 16),
      ...(error
        ? [error]
        : [`${messages}`, `${functions}`, source, added!, ...(hasTables ? [tables.join(",") || "-"] : [])]),
    ],
  );
  return table([
    ["NAME", "BUILD", "SHA-256", "MESSAGES", "FUNCTIONS", "SOURCE", "ADDED", ...(hasTables ? ["TABLES"] : [])],
    ...rows,
  ]);
}

async function list(options: WhereOptions & Format): Promise<void> {
  const { listFirmware } = await import("../../firmware/manage.js");
  const firmwares = options.url
    ? (await askGateway<{ firmware: FirmwareSummary[] }>(options, "firmware")).firmware
    : listFirmware(options.store ?? findLocalPlace(options).dir);
  const lines = firmwares.map((firmware) => `${JSON.stringify(firmware)}\n`);
  await print(options.format === "json" ? lines.join("") : listToText(firmwares));
}

export function addCommand(program: Command): void {
  const firmware = program
    .command("firmware")
    .description("keep ELF files' strings, symbols and lines, to read binary logs and name crashes")
    .addHelpText("after", "\nExample:\n  logferry firmware add build/app.elf");
  const subcommand = (name: string): Command =>
    withWhere(firmware.command(name)).addOption(
      new Option("--format <format>", "how to print it").choices(["text", "json"]).default("text"),
    );
  subcommand("add")
    .description("add a firmware; a running agent notices it by itself")
    .argument(
      "<elf>",
      "the linker's output, before it is stripped; or Zephyr's log_dictionary.json, or a Pigweed database",
    )
    .option(
      "--source <name>",
      "use it for this source's crashes and frames when they do not say which firmware they come from",
    )
    .option("--unverified", "take an ELF although its build id cannot be confirmed or its debug information is damaged")
    .addHelpText("after", "\nExample:\n  logferry firmware add build/zephyr/zephyr.elf --source sensor")
    .action(add);
  subcommand("list")
    .description("show the firmwares that have been added")
    .addHelpText("after", "\nExample:\n  logferry firmware list --format json")
    .action(list);
}
