import { Option, type Command } from "commander";
import { suggest } from "../../config/suggest.js";
import { parseTime, TIME_FORMS } from "../../config/time.js";
import { runQuery, type Query } from "../../journal/query.js";
import { openDiskView } from "../../journal/view.js";
import { errorMessage, UsageError } from "../../platform/errors.js";
import { systemWorld } from "../../platform/world.js";
import { recordsToNdjson } from "../../record/json.js";
import { LEVELS, parseLevel } from "../../record/level.js";
import { EVENTS, type LogRecord, type RecordEvent } from "../../record/record.js";
import { compileWildcard } from "../../record/wildcard.js";
import { diagnose, print, stopSignal, wantsColour } from "../output.js";
import { recordToText } from "../text-format.js";
import { findLocalPlace, withWhere, type WhereOptions } from "../where.js";

interface LogsOptions extends WhereOptions {
  since?: string;
  until?: string;
  level?: string;
  source?: string;
  logger?: string;
  grep?: string;
  event?: RecordEvent;
  lines?: string;
  follow?: boolean;
  format: "text" | "json";
}

function read<T>(
  flag: string,
  written: string | undefined,
  parse: (text: string) => T | undefined,
  mend: string,
): T | undefined {
  if (written === undefined) return undefined;
  let cause = "";
  try {
    const value = parse(written);
    if (value !== undefined) return value;
  } catch (error) {
    cause = ` (${errorMessage(error)})`;
  }
  throw new UsageError("BAD_OPTION", `${flag}: cannot read "${written}"${cause}. ${mend}`);
}

function queryOf(options: LogsOptions, now: number): Query {
  const source = compileWildcard(options.source ?? "*");
  const logger = compileWildcard(options.logger ?? "*");
  const grep = read("--grep", options.grep, (text) => new RegExp(text), "Write a regular expression.");
  return {
    since: read("--since", options.since, (text) => parseTime(text, now), TIME_FORMS),
    until: read("--until", options.until, (text) => parseTime(text, now), TIME_FORMS),
    level: read("--level", options.level, parseLevel, suggest(options.level ?? "", LEVELS)),
    newest: read(
      "-n",
      options.lines,
      (text) => (/^\d+$/.test(text) ? Number(text) : undefined),
      "Write a whole number.",
    ),
    event: options.event,
    matches: (record) => source(record.source) && logger(record.logger) && (!grep || grep.test(record.message)),
    follow: options.follow ? stopSignal() : undefined,
  };
}

async function logs(options: LogsOptions): Promise<void> {
  const world = systemWorld(diagnose);
  const query = queryOf(options, world.clock.now());
  const { dir, runFolder } = findLocalPlace(options);
  const colour = wantsColour();
  const format =
    options.format === "json"
      ? recordsToNdjson
      : (records: LogRecord[]) => records.map((record) => recordToText(record, colour)).join("");
  for await (const records of runQuery(await openDiskView(world, dir, runFolder), query)) {
    if (!(await print(format(records)))) return;
  }
}

export function addCommand(program: Command): void {
  withWhere(program.command("logs"))
    .description("read records, oldest first")
    .option("--since <time>", "from this time: ISO 8601, 10m (ago), yesterday")
    .option("--until <time>", "up to this time")
    .option("--level <level>", "this level and above")
    .option("--source <name>", "from this source")
    .option("--logger <glob>", "from loggers that match, with * and ?")
    .option("--grep <pattern>", "whose message matches this regular expression")
    .addOption(new Option("--event <event>", "only this kind of event").choices(EVENTS))
    .option("-n, --lines <count>", "only the newest so many")
    .option("-f, --follow", "go on with live records")
    .addOption(new Option("--format <format>", "json is one record a line").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  logferry logs --source radio --level warn --since yesterday -f")
    .action(logs);
}
