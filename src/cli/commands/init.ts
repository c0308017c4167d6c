import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { DEFAULT_CONFIG_FILE } from "../../agent/store-place.js";
import { section } from "../../config/options.js";
import { storeOptions } from "../../config/store-options.js";
import { errorCode, errorMessage, LogferryError } from "../../platform/errors.js";
import { explainUnwritable } from "../../platform/listen.js";
import { listPorts } from "../../platform/port-list.js";
import { diagnose, print } from "../output.js";
import { configOption, createPrivateFolder, personalStore } from "../where.js";

/** The system's store, unless this user could not run the agent on it. */
function chooseStore(): { dir: string; run_dir: string } {
  const system = section(storeOptions).parse({});
  if (!explainUnwritable(system.dir) && !explainUnwritable(system.run_dir)) return system;
  const personal = personalStore();
  createPrivateFolder(personal.run_dir);
  return personal;
}

function write(file: string, text: string, force: boolean): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: force ? "w" : "wx" });
  } catch (error) {
    throw errorCode(error) === "EEXIST"
      ? new LogferryError("CONFIG_EXISTS", `${file} exists. Add --force to replace it, or --print to see the new one.`)
      : new LogferryError(
          "CONFIG_NOT_WRITTEN",
          `cannot write ${file}: ${errorMessage(error)}. Run this as root, or name another file with -c.`,
        );
  }
}

async function init(options: { config?: string; force?: boolean; print?: boolean }): Promise<void> {
  const { starterConfig } = await import("../ports/starter-config.js");
  const { config: file = DEFAULT_CONFIG_FILE, force = false } = options;
  const ports = listPorts();
  const text = starterConfig(ports, chooseStore());
  if (options.print) return void (await print(text));
  write(file, text, force);
  const count = ports.filter((port) => port.usb).length;
  diagnose(`wrote ${file} for ${count} USB port(s). Next: logferry run${options.config ? ` -c ${file}` : ""}`);
}

export function addCommand(program: Command): void {
  program
    .command("init")
    .description("write a commented config for the ports that are plugged in")
    .addOption(configOption())
    .option("--force", "replace a config that exists")
    .option("--print", "print it, and write no config")
    .addHelpText("after", "\nExample:\n  logferry init -c gateway.yaml")
    .action(init);
}
