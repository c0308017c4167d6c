/** How rules, and each target's own share of routing, are written. */
import * as z from "zod";
import {
  choice,
  commaList,
  flag,
  integer,
  listOf,
  mapOf,
  optional,
  orDefault,
  refuse,
  scalar,
  section,
  text,
  type Values,
} from "../config/options.js";
import { suggest } from "../config/suggest.js";
import { parseDuration } from "../config/units.js";
import { levelOrdinal } from "../layout/comparison.js";
import { condition, layout } from "../layout/config-options.js";
import { isObject } from "../record/from-json.js";
import { LEVELS } from "../record/level.js";

const ACTIONS = ["log", "ignore", "neutral", "log_final", "ignore_final"] as const;
export type Action = (typeof ACTIONS)[number];

/** A level as its ordinal; `off` is above them all. */
function rank(description: string): z.ZodType<number> {
  const read = (name: string): number =>
    levelOrdinal(name) ?? refuse(`"${name}" is not a level. ${suggest(name, LEVELS)}`);
  return scalar(description, read).meta({ description, examples: [...LEVELS, "off"] });
}

const filterOptions = {
  condition: optional(condition("When the action applies.")),
  when: optional(condition("Another name for `condition`.")),
  action: choice("What then happens to the record.", ACTIONS),
};

export const ruleOptions = {
  logger: orDefault(text("The loggers that it matches, with `*` and `?`."), "*"),
  source: orDefault(text("The sources that it matches, with `*` and `?`."), "*"),
  min_level: optional(rank("The lowest level that it matches.")),
  max_level: optional(rank("The highest level that it matches.")),
  level: optional(commaList("The levels that it matches, in place of a range.", rank("A level."))),
  levels: optional(commaList("Another name for `level`.", rank("A level."))),
  when: optional(condition("It matches only where this is true.")),
  write_to: optional(commaList("The targets that get what it matches.", text("A target's name."))),
  append_to: optional(commaList("Another name for `write_to`.", text("A target's name."))),
  final: orDefault(flag("Later rules do not see what it matches."), false),
  final_min_level: optional(rank("Later rules see its loggers only from this level up.")),
  filters: optional(listOf("Tried in order. The first that is not neutral decides.", section(filterOptions))),
  default_action: optional(choice("What happens when no filter decides. By default, ignore.", ACTIONS)),
  filter_default_action: optional(choice("Another name for `default_action`.", ACTIONS)),
  enabled: orDefault(flag("A rule that is not enabled is skipped."), true),
  rule_name: optional(text("A label, which `check --explain` shows.")),
};

export type RuleOptions = Values<typeof ruleOptions>;

export interface Limit {
  count: number;
  intervalMs: number;
}

function readLimit(written: string): Limit {
  const [, count, interval = "1h"] = /^\s*(\d+)\s*(?:\/\s*(.+?))?\s*$/.exec(written) ?? [];
  const intervalMs = parseDuration(/^\d/.test(interval) ? interval : `1${interval}`);
  return Number(count) > 0 && intervalMs
    ? { count: Number(count), intervalMs }
    : refuse(`"${written}" is not a limit. Write it like 20/h or 100/10m, with both above 0.`);
}

/** `{ count: 20, interval: 1h }` is the long way to write `20/1h`. */
function shortenLimit(written: unknown): unknown {
  if (!isObject(written)) return written;
  const { count, interval = "1h", ...others } = written;
  return count === undefined || Object.keys(others).length > 0 ? written : `${String(count)}/${String(interval)}`;
}

export const routeOptions = {
  when: optional(condition("It gets only the records for which this is true.")),
  properties: optional(mapOf(layout("The property's value.")).describe("Layouts to add to each record's properties.")),
  limit: optional(
    z.preprocess(shortenLimit, scalar("The most records in an interval, like 20/h. A gap counts the rest.", readLimit)),
  ),
  around: optional(integer("With an error, also send this many of the records before it.", 0, 10_000)),
};

export type RouteOptions = Values<typeof routeOptions>;
