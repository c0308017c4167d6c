import { spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { DEFAULT_CONFIG_FILE } from "../../agent/store-place.js";
import { attachedFile, IS_SINGLE_BINARY } from "../../platform/binary.js";
import { errorMessage, LogferryError, UsageError } from "../../platform/errors.js";
import { bashCompletion } from "../completion.js";
import { print } from "../output.js";

/** /usr/bin belongs to the package manager. */
const INSTALLED_BINARY = "/usr/local/bin/logferry";
const PACKAGED_UNIT = "/lib/systemd/system/logferry.service";
const UNIT = "/etc/systemd/system/logferry.service";

/** By renaming, so that a running agent keeps its own copy and a power cut leaves the old file or the new. */
async function place(path: string, mode: number, write: (draft: string) => void): Promise<void> {
  try {
    mkdirSync(dirname(path), { recursive: true });
    write(`${path}.new`);
    chmodSync(`${path}.new`, mode);
    spawnSync("sync");
    renameSync(`${path}.new`, path);
  } catch (error) {
    throw new LogferryError(
      "INSTALL_FAILED",
      `cannot write ${path}: ${errorMessage(error)}. If the root is read-only, remount it for the install.`,
    );
  }
  await print(`wrote ${path}\n`);
}

function placeText(path: string, mode: number, text: string): Promise<void> {
  return place(path, mode, (draft) => writeFileSync(draft, text));
}

async function install(program: Command): Promise<void> {
  if (!IS_SINGLE_BINARY)
    throw new UsageError(
      "NOT_THE_BINARY",
      "only the single binary can install itself. Make it with `npm run package`.",
    );
  if (process.getuid!() !== 0) throw new UsageError("NOT_ROOT", "installing needs root. Run `sudo logferry install`.");
  if (existsSync(PACKAGED_UNIT))
    throw new UsageError("PACKAGE_INSTALLED", "logferry is installed from a package. Upgrade it with the newer .deb.");
  const isUpgrade = existsSync(UNIT);
  const template = (name: string): string =>
    attachedFile(name).toString().replaceAll("/usr/bin/logferry", INSTALLED_BINARY);
  await place(INSTALLED_BINARY, 0o755, (draft) => copyFileSync(process.execPath, draft));
  if (!existsSync(DEFAULT_CONFIG_FILE)) await placeText(DEFAULT_CONFIG_FILE, 0o644, template("logferry.yaml"));
  await placeText(UNIT, 0o644, template("logferry.service"));
  await placeText("/etc/init.d/logferry", 0o755, template("logferry.init"));
  await placeText("/usr/local/share/bash-completion/completions/logferry", 0o644, bashCompletion(program));
  const { status } = spawnSync(
    "sh",
    ["-c", template("postinst"), "postinst", "configure", isUpgrade ? "earlier" : ""],
    { stdio: "inherit" },
  );
  if (status !== 0)
    throw new LogferryError(
      "INSTALL_FAILED",
      "setting up the user and the service failed. Mend what is named above, then install again.",
    );
  await print(`logferry is installed. Add your devices to ${DEFAULT_CONFIG_FILE}.\n`);
}

export function addCommand(program: Command): void {
  program
    .command("install")
    .description("install or upgrade this binary as a service, keeping any config and journal")
    .addHelpText("after", "\nExample:\n  sudo ./logferry install")
    .action(() => install(program));
}
