/** `check --explain`: takes a sample line through a source's decoding, the rules and each target's route. */
import { selectFor, walkRules, writes, type Outcome, type Rule } from "../delivery/rules.js";
import { TargetRoute } from "../delivery/target-route.js";
import { decodeSample } from "../intake/decoding.js";
import { valueToJson } from "../record/json.js";
import { createRecord, type LogRecord } from "../record/record.js";
import { targetsWithCursors } from "./config-problems.js";
import type { Config } from "./config.js";
import type { SourceConfig, TargetConfig } from "./parts-config.js";

type Row = [string, string];

function outcomeText(rule: Rule, outcome: Outcome): string {
  if (outcome === "no_match") return "does not match";
  if (outcome === "closed") return "is not reached: an earlier rule is final";
  const isFinal = rule.isFinal || outcome.endsWith("final") ? ", and is final" : "";
  if (!writes(outcome)) return `matches, but its filters ignore the record${isFinal}`;
  return `matches, writes to ${rule.targets.join(", ") || "nothing"}${isFinal}`;
}

function targetText({ name, options }: TargetConfig, { rules }: Config, record: LogRecord): string {
  const selection = selectFor(rules, name);
  const route = new TargetRoute({ selection }, options);
  if (!route.accepts(record))
    return `no: ${selection.has(record) ? "its `when` is not true" : "no rule sends it there"}`;
  const { layout } = options as { layout?: { render?(record: LogRecord): string } };
  const shaped = route.shape(record)!;
  const shown = layout?.render?.(shaped) ?? (options.properties && valueToJson(shaped.properties));
  return shown ? `gets it: ${shown}` : "gets it";
}

function explainRecord(record: LogRecord, config: Config): Row[] {
  const { level, logger, message, properties, event } = record;
  const rows: Row[] = [["record", valueToJson({ level, logger, message, properties, event })]];
  walkRules(config.rules ?? [], record, (rule, outcome) => rows.push([rule.label, outcomeText(rule, outcome)]) < 0);
  for (const target of targetsWithCursors(config.targets, config.rules))
    rows.push([`target ${target.name}`, targetText(target, config, record)]);
  return rows;
}

export async function explainLine(config: Config, source: SourceConfig, line: string): Promise<Row[]> {
  const { drafts, dropped, device = source.options.device } = await decodeSample(source, line);
  const rows: Row[] = [[`source ${source.name}`, `decodes it as ${device}`]];
  for (const { level, logger, message } of dropped)
    rows.push(["dropped", `${valueToJson({ level, logger, message })} is not stored: see min_level and drop_when`]);
  if (drafts.length + dropped.length === 0) rows.push(["record", "none: the line is blank"]);
  const records = drafts.map((draft, index) =>
    createRecord(draft, source.name, Date.now(), config.host, "sample", index + 1),
  );
  return [...rows, ...records.flatMap((record) => explainRecord(record, config))];
}
