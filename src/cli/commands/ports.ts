import { Option, type Command } from "commander";
import type { Status } from "../../agent/status.js";
import { askAgent } from "../../agent/control.js";
import { realPath } from "../../platform/attempt.js";
import { errorMessage } from "../../platform/errors.js";
import { describeHolder, findHolders, type Holder } from "../../platform/port-holders.js";
import { findStableLink, listPorts, type PortInfo, type UsbIdentity } from "../../platform/port-list.js";
import { diagnose, print, table, warn } from "../output.js";
import { configOption, findLocalPlace } from "../where.js";

interface PortReport {
  path: string;
  by_id?: string;
  usb?: UsbIdentity;
  console?: true;
  /** The agent's source that reads it, and that source's state. */
  source?: string;
  state?: string;
  holders: Holder[];
}

/** Ports can be listed with no agent and no config. */
async function askForSources(config: string | undefined): Promise<Status["sources"]> {
  let runFolder;
  try {
    runFolder = findLocalPlace({ config }).runFolder!;
    return (await askAgent<Status>(runFolder, { command: "status" }))?.sources ?? {};
  } catch (error) {
    if (runFolder) warn(errorMessage(error));
    else if (config !== undefined) throw error;
    return {};
  }
}

function report(sources: Status["sources"]): PortReport[] {
  const inUse = Object.entries(sources).filter(
    ([, { type, path, state }]) => type === "serial" && path && state !== "waiting",
  );
  const ports: PortInfo[] = listPorts();
  // Neither a PTY nor a port across the network is in sysfs.
  for (const [, { path }] of inUse)
    if (!ports.some((port) => realPath(port.path) === realPath(path!))) ports.push({ path: path!, isConsole: false });
  const holders = findHolders(ports.map(({ path }) => path));
  return ports.map(({ path, usb, isConsole }, index) => {
    const [source, status] = inUse.find(([, status]) => realPath(status.path!) === realPath(path)) ?? [];
    const by_id = findStableLink(path, "by-id");
    return {
      path,
      by_id,
      usb,
      console: isConsole || undefined,
      source,
      state: status?.state,
      holders: holders[index]!,
    };
  });
}

function toRow({ path, usb, console, source, state, holders }: PortReport): string[] {
  const held = holders.map(describeHolder);
  if (source) held.push(`source ${source}${state === "lent" ? " (lent)" : ""}`);
  return [
    path,
    usb ? `${usb.vendor}:${usb.product}` : "-",
    usb?.serial ?? "-",
    String(usb?.interface ?? "-"),
    usb?.description ?? (console ? "the system console" : "-"),
    held.join(", ") || "-",
    // Devices and programs name themselves, and a line feed would forge a row.
  ].map((cell) => cell.replace(/\s/g, " "));
}

async function ports({ config, format }: { config?: string; format: "text" | "json" }): Promise<void> {
  const found = report(await askForSources(config));
  if (format === "json") await print(found.map((port) => `${JSON.stringify(port)}\n`).join(""));
  else if (found.length === 0) diagnose("no serial port was found. Plug one in; `dmesg` says whether it got a driver.");
  else await print(table([["PORT", "USB", "SERIAL", "INTERFACE", "DESCRIPTION", "HELD BY"], ...found.map(toRow)]));
}

export function addCommand(program: Command): void {
  program
    .command("ports")
    .description("list serial ports and who holds them, without opening any")
    .addOption(configOption())
    .addOption(new Option("--format <format>", "json is one port a line").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  logferry ports")
    .action(ports);
}
