/** Finds the options of a target that are each valid, and yet cannot work together. */
import type { Component } from "../config/components.js";
import type { Problem } from "../config/document.js";
import type { deliveryOptions } from "../delivery/options.js";
import type { TargetDefinition } from "../delivery/target.js";
import { compileSchedule, explainScheduleError } from "../platform/cron.js";
import { NETWORK_TARGET_TYPES, TARGET_TYPES } from "../targets/index.js";
import { findTlsProblems } from "./tls-problems.js";

export async function findTargetProblems({
  name,
  definition,
  options,
  written,
}: Component<TargetDefinition, typeof deliveryOptions>): Promise<Problem[]> {
  const problems: Problem[] = [];
  const add = (key: string, message: string): void => void problems.push({ path: ["targets", name, key], message });
  const { protocol, address, tls, proxy } = options as {
    protocol?: string;
    address?: unknown;
    tls?: object;
    proxy?: unknown;
  };
  const isNetwork = NETWORK_TARGET_TYPES.includes(definition);
  if (isNetwork && (address instanceof URL ? address.protocol : protocol)?.startsWith("udp")) {
    if (tls) add("tls", "does not work over UDP. Use TCP.");
    if (proxy instanceof URL) add("proxy", "cannot carry UDP. Use TCP.");
  }
  // A plugin's options mean what the plugin says.
  if (TARGET_TYPES.includes(definition))
    problems.push(...findTlsProblems(["targets", name], options as object, written));
  for (const key of ["upload_budget", "max_rate"] as const)
    if (options[key] && !isNetwork && !definition.members)
      add(key, "works only on network targets and groups of them. Remove it.");
  if (options.schedule_window && !options.schedule)
    add("schedule_window", 'needs a schedule. Add one, like "0 * * * *".');
  if (options.schedule)
    await compileSchedule(options.schedule).catch((error) => add("schedule", explainScheduleError(error, "0 * * * *")));
  return problems;
}
