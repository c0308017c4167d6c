import { Option, type Command } from "commander";
import type { FirmwareSummary } from "../../firmware/manage.js";
import { print, table } from "../output.js";
import { findLocalPlace, withLocalWhere, type WhereOptions } from "../where.js";

type Format = { format: "text" | "json" };

function count(amount: number | undefined, what: string): string {
  return `${amount} ${what}${amount === 1 ? "" : "s"}`;
}

async function add(
  elf: string,
  options: WhereOptions & Format & { source?: string; unverified?: boolean },
): Promise<void> {
  const { readFirmwareFile, saveFirmware } = await import("../../firmware/manage.js");
  const firmware = await readFirmwareFile(elf, { source: options.source, isUnverified: options.unverified });
  const added = await saveFirmware(options.store ?? findLocalPlace(options).dir, firmware);
  const identity = added.build_id ? `build ${added.build_id}` : `SHA-256 ${added.sha256.slice(0, 16)}`;
  const line = `added ${added.name}: ${identity}, ${count(added.messages, "message")}, ${count(added.functions, "function")}`;
  await print(options.format === "json" ? `${JSON.stringify(added)}\n` : table([[line]]));
}

function listToText(firmwares: FirmwareSummary[]): string {
  if (firmwares.length === 0) return "No firmware yet. Add one with `logferry firmware add app.elf`.\n";
  const rows = firmwares.map(({ name, build_id = "-", sha256, messages, functions, source = "-", added, error }) => [
    name ?? "?",
    build_id,
    sha256.slice(0, 16),
    ...(error ? [error] : [`${messages}`, `${functions}`, source, added!]),
  ]);
  return table([["NAME", "BUILD", "SHA-256", "MESSAGES", "FUNCTIONS", "SOURCE", "ADDED"], ...rows]);
}

async function list(options: WhereOptions & Format): Promise<void> {
  const { listFirmware } = await import("../../firmware/manage.js");
  const firmwares = listFirmware(options.store ?? findLocalPlace(options).dir);
  const lines = firmwares.map((firmware) => `${JSON.stringify(firmware)}\n`);
  await print(options.format === "json" ? lines.join("") : listToText(firmwares));
}

export function addCommand(program: Command): void {
  const firmware = program
    .command("firmware")
    .description("keep ELF files' strings and symbols, to read the shim's frames and name crashes")
    .addHelpText("after", "\nExample:\n  logferry firmware add build/app.elf");
  const subcommand = (name: string): Command =>
    withLocalWhere(firmware.command(name)).addOption(
      new Option("--format <format>", "how to print it").choices(["text", "json"]).default("text"),
    );
  subcommand("add")
    .description("add a firmware; a running agent notices it by itself")
    .argument("<elf>", "the linker's output, before it is stripped")
    .option("--source <name>", "use it for this source's crashes when they do not say which firmware they come from")
    .option("--unverified", "take an ELF linked with logferry.ld although its build id cannot be confirmed")
    .addHelpText("after", "\nExample:\n  logferry firmware add build/zephyr/zephyr.elf --source sensor")
    .action(add);
  subcommand("list")
    .description("show the firmwares that have been added")
    .addHelpText("after", "\nExample:\n  logferry firmware list --format json")
    .action(list);
}
