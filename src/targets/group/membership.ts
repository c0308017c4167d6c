/** Which targets belong to groups, and what can be wrong with that. Names ignore case, as they do in rules. */
import type { Problem } from "../../config/document.js";
import { suggest } from "../../config/suggest.js";
import type { TargetDefinition } from "../../delivery/target.js";

interface Named {
  name: string;
  definition: TargetDefinition;
  options: Record<string, unknown>;
}

export function findTarget<T extends Named>(targets: readonly T[], name: string): T | undefined {
  return (
    targets.find((target) => target.name === name) ??
    targets.find((target) => target.name.toLowerCase() === name.toLowerCase())
  );
}

function memberNames({ definition, options }: Named): readonly string[] {
  return definition.members?.(options) ?? [];
}

/** The members of these groups, and theirs in turn. */
export function membersOf<T extends Named>(groups: readonly T[], targets: readonly T[]): Set<T> {
  const members = new Set<T>();
  const visit = (group: T): void => {
    for (const name of memberNames(group)) {
      const member = findTarget(targets, name);
      if (!member || members.has(member)) continue;
      members.add(member);
      visit(member);
    }
  };
  groups.forEach(visit);
  return members;
}

export function findGroupProblems(targets: readonly Named[]): Problem[] {
  const names = targets.map(({ name }) => name);
  return targets.flatMap((group) => {
    const messages = memberNames(group)
      .filter((name) => !findTarget(targets, name))
      .map((name) => `"${name}" is not a target. ${suggest(name, names)}`);
    if (membersOf([group], targets).has(group)) messages.push("leads back to this group. Take it out of its members.");
    return messages.map((message) => ({ path: ["targets", group.name, "targets"], message }));
  });
}
