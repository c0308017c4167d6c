/** What can be wrong between a config's sources, targets and rules when each is valid alone. */
import type { Problem } from "../config/document.js";
import { routeOptions, type RouteOptions } from "../delivery/rule-options.js";
import type { Rule } from "../delivery/rules.js";
import { isGlob } from "../platform/glob.js";
import { AGENT_SOURCE } from "../record/record.js";
import { isUrl } from "../sources/serial/url.js";
import { findGroupProblems, membersOf } from "../targets/group/membership.js";
import type { SourceConfig, TargetConfig } from "./parts-config.js";

/** A group's member has no cursor of its own unless a rule names it. */
export function targetsWithCursors(targets: readonly TargetConfig[], rules: readonly Rule[] = []): TargetConfig[] {
  const members = membersOf(targets, targets);
  return targets.filter((target) => !members.has(target) || rules.some((rule) => rule.targets.includes(target.name)));
}

/** Each of two sources can listen alone, and still not both. */
function findSharedPlaces(sources: readonly SourceConfig[]): Problem[] {
  const owners = new Map<string, string>();
  return sources.flatMap(({ name, definition, options }) => {
    const { listen, path = definition.type === "stdin" ? "-" : undefined } = options as {
      listen?: { port: number };
      path?: string;
    };
    if (listen?.port === 0 || (listen ?? path) === undefined) return [];
    const place = JSON.stringify([definition.type === "udp", listen, path]);
    const owner = owners.get(place);
    owners.set(place, name);
    return owner
      ? {
          path: ["sources", name, listen ? "listen" : "path"],
          message: `is in use by source "${owner}". Give each source its own.`,
        }
      : [];
  });
}

export function findSourceProblems(sources: readonly SourceConfig[], areAllRead: boolean): Problem[] {
  if (sources.some(({ name }) => name === AGENT_SOURCE))
    return [{ path: ["sources", AGENT_SOURCE], message: "is the name of the agent's own records. Choose another." }];
  const message =
    "there is nothing to capture. Add a source, like `sources: { radio: { type: serial, path: /dev/ttyUSB0 } }`.";
  return sources.length === 0 && areAllRead ? [{ path: ["sources"], message }] : findSharedPlaces(sources);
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

/** Valid, and yet most likely not what was meant: each sends nothing where records were expected. */
export function findRuleWarnings(
  sources: readonly SourceConfig[],
  targets: readonly TargetConfig[],
  rules: readonly Rule[] | undefined,
): string[] {
  if (!rules) return [];
  const names = [AGENT_SOURCE, ...sources.map(({ name }) => name)];
  // Relayed records keep the names of their own sources, and a glob's matches have names of their own.
  const areNamesKnown = sources.every(({ definition, options }) => {
    const { path = "" } = options as { path?: string };
    return definition.type !== "http" && (!isGlob(path) || isUrl(path));
  });
  return [
    ...rules
      .filter((rule) => areNamesKnown && !names.some(rule.matchesSource))
      .map(({ label }) => `${label} matches no source. Check its source against: ${names.join(", ")}.`),
    ...rules
      .filter((rule) => rule.targets.length === 0 && !rule.isFinal && rule.finalMinRank === undefined)
      .map(({ label }) => `${label} has no effect. Add write_to, or final: true to discard.`),
    ...targetsWithCursors(targets, rules)
      .filter(({ name }) => !rules.some((rule) => rule.targets.includes(name)))
      .map(
        ({ name }) =>
          `no rule writes to the target "${name}", so it gets no records. Add a rule like { write_to: ${name} }.`,
      ),
  ];
}
