/** What can be wrong between a config's sources, targets and rules when each is valid alone. */
import type { Problem } from "../config/document.js";
import { routeOptions, type RouteOptions } from "../delivery/rule-options.js";
import type { Rule } from "../delivery/rules.js";
import { AGENT_SOURCE } from "../record/record.js";
import { findGroupProblems, membersOf } from "../targets/membership.js";
import type { SourceConfig, TargetConfig } from "./parts-config.js";

/** A group's member has no cursor of its own unless a rule names it. */
export function targetsWithCursors(targets: readonly TargetConfig[], rules: readonly Rule[] = []): TargetConfig[] {
  const members = membersOf(targets, targets);
  return targets.filter((target) => !members.has(target) || rules.some((rule) => rule.targets.includes(target.name)));
}

export function findSourceProblems(sources: readonly SourceConfig[], areAllRead: boolean): Problem[] {
  if (sources.some(({ name }) => name === AGENT_SOURCE))
    return [{ path: ["sources", AGENT_SOURCE], message: "is the name of the agent's own records. Choose another." }];
  const message =
    "there is nothing to capture. Add a source, like `sources: { radio: { type: serial, path: /dev/ttyUSB0 } }`.";
  return sources.length === 0 && areAllRead ? [{ path: ["sources"], message }] : [];
}

export function findRoutingProblems(targets: readonly TargetConfig[], rules: readonly Rule[] | undefined): Problem[] {
  const problems = findGroupProblems(targets);
  const withCursors = targetsWithCursors(targets, rules);
  for (const target of targets) {
    const { name, options } = target;
    const add = (keys: string[], message: string): void =>
      void problems.push({ path: ["targets", name, ...keys], message });
    if (targets.find((other) => other.name.toLowerCase() === name.toLowerCase()) !== target)
      add([], "differs from another target only in letter case, which rules ignore. Rename one.");
    if (options.around && options.queue.limit) add(["around"], "does not work together with queue.limit. Remove one.");
    for (const key of withCursors.includes(target) ? [] : (Object.keys(routeOptions) as (keyof RouteOptions)[]))
      if (options[key] !== undefined) add([key], "has no effect on a group's member. Put it on the group.");
  }
  return problems;
}
