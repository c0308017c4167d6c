/** NLog's rules: tried from the top, each adding its targets. One that does not match costs a comparison. */
import type { Problem } from "../config/document.js";
import { suggest } from "../config/suggest.js";
import type { Condition } from "../layout/index.js";
import { LEVEL_RANK, LEVELS } from "../record/level.js";
import { AGENT_SOURCE, type LogRecord } from "../record/record.js";
import { compileWildcard } from "../record/wildcard.js";
import type { Action, RuleOptions } from "./rule-options.js";

export interface Rule {
  /** For people: `rule 2`. */
  label: string;
  matchesLogger(name: string): boolean;
  matchesSource(name: string): boolean;
  /** By ordinal. */
  levels: readonly boolean[];
  when?: Condition;
  targets: readonly string[];
  isFinal: boolean;
  finalMinRank?: number;
  filters: readonly { condition: Condition; action: Action }[];
  defaultAction: Action;
}

export type Outcome = Action | "no_match" | "closed";

/** A glob's matches are named `boards.ttyUSB0`, and `source: boards` means them too. */
export function sourceMatcher(pattern: string): (name: string) => boolean {
  const matches = compileWildcard(pattern);
  const family = `${pattern}.`;
  return (name) => matches(name) || name.startsWith(family);
}

function compileRule(
  options: RuleOptions,
  number: number,
  targetNames: readonly string[],
  report: (path: PropertyKey[], message: string) => void,
): Rule {
  const { min_level = options.final_min_level ?? 0, max_level = LEVELS.length, filters = [] } = options;
  const listed = (options.level ?? options.levels) && [...(options.level ?? []), ...(options.levels ?? [])];
  const defaultAction = options.default_action ?? options.filter_default_action ?? "ignore";
  const targets = [...(options.write_to ?? []), ...(options.append_to ?? [])].map((written) => {
    const name = targetNames.find((known) => known.toLowerCase() === written.toLowerCase());
    if (!name) report(["write_to"], `"${written}" is not a target. ${suggest(written, targetNames)}`);
    return name ?? written;
  });
  filters.forEach(({ condition, when }, index) => {
    if (!condition === !when) report(["filters", index], "needs one condition. Write { condition: …, action: … }.");
  });
  if (
    filters.length > 0 &&
    defaultAction.startsWith("ignore") &&
    !filters.some(({ action }) => action.startsWith("log"))
  )
    report(["filters"], "would ignore every record. Add `default_action: log` to the rule, or a filter that logs.");
  return {
    label: options.rule_name ? `rule ${number} (${options.rule_name})` : `rule ${number}`,
    matchesLogger: compileWildcard(options.logger),
    matchesSource: sourceMatcher(options.source),
    levels: LEVELS.map((_, rank) => listed?.includes(rank) ?? (rank >= min_level && rank <= max_level)),
    when: options.when,
    targets,
    isFinal: options.final,
    finalMinRank: options.final_min_level,
    filters: filters.map(({ condition, when, action }) => ({ condition: (condition ?? when)!, action })),
    defaultAction,
  };
}

export function compileRules(
  written: readonly RuleOptions[],
  targetNames: readonly string[],
  problems: Problem[],
): Rule[] {
  return written.flatMap((options, index) => {
    const report = (path: PropertyKey[], message: string): void =>
      void problems.push({ path: ["rules", index, ...path], message });
    return options.enabled ? compileRule(options, index + 1, targetNames, report) : [];
  });
}

function applyFilters(chain: readonly Rule[], record: LogRecord): Action {
  let otherwise: Action = "log";
  for (const { filters, defaultAction } of chain) {
    for (const { condition, action } of filters) {
      const holds = condition.evaluate(record);
      if (holds === undefined) return "ignore";
      if (holds && action !== "neutral") return action;
    }
    if (filters.length > 0) otherwise = defaultAction;
  }
  return otherwise;
}

export function writes(outcome: Outcome): boolean {
  return outcome === "log" || outcome === "neutral" || outcome === "log_final";
}

/** Tells `visit` what each rule makes of the record, until that gives true or a filter ends the walk. */
export function walkRules(
  rules: readonly Rule[],
  record: LogRecord,
  visit: (rule: Rule, outcome: Outcome) => boolean,
): boolean {
  const rank = LEVEL_RANK[record.level];
  let isClosed = false;
  /** Rules with `final_min_level` and no target lend their filters to the later ones. */
  let lenders: Rule[] | undefined;
  for (const rule of rules) {
    const { finalMinRank } = rule;
    let outcome: Outcome = isClosed && finalMinRank === undefined ? "closed" : "no_match";
    const mayMatter = outcome !== "closed" && (rule.levels[rank] || finalMinRank !== undefined);
    if (
      mayMatter &&
      rule.matchesSource(record.source) &&
      rule.matchesLogger(record.logger) &&
      (rule.when?.(record) ?? true)
    ) {
      isClosed = rank < (finalMinRank ?? 0) || (rule.isFinal && rule.levels[rank]!);
      if (rule.levels[rank]) {
        const hasTargets = rule.targets.length > 0;
        const isFiltered = hasTargets && (lenders !== undefined || rule.filters.length > 0);
        outcome = isFiltered ? applyFilters([...(lenders ?? []), rule], record) : "log";
        if (!hasTargets && finalMinRank !== undefined && rule.filters.length > 0) (lenders ??= []).push(rule);
      }
    }
    if (visit(rule, outcome)) return true;
    if (outcome === "log_final" || outcome === "ignore_final") break;
  }
  return false;
}

/** What the rules send to one target. */
export interface Selection {
  has(record: LogRecord): boolean;
  /** Whether what a gap stands for could have been for this target. Its levels and loggers are unknown. */
  concerns(gap: LogRecord): boolean;
}

export function selectFor(rules: readonly Rule[] | undefined, target: string): Selection {
  if (!rules) return { has: () => true, concerns: () => true };
  const own = new Set(rules.filter(({ targets }) => targets.includes(target)));
  const upToLast = rules.slice(0, rules.findLastIndex((rule) => own.has(rule)) + 1);
  const isWritten = (rule: Rule, outcome: Outcome): boolean => writes(outcome) && own.has(rule);
  return {
    has: (record) => walkRules(upToLast, record, isWritten),
    concerns(gap) {
      const source = gap.source === AGENT_SOURCE ? gap.properties?.source : gap.source;
      return [...own].some((rule) => typeof source !== "string" || rule.matchesSource(source));
    },
  };
}
