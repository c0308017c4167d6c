import { Option, type Command } from "commander";
import { UsageError } from "../../platform/errors.js";
import { FORMATS, readFormat } from "../../query/format.js";
import { ParameterError, type Parameters } from "../../query/parameters.js";
import { FILTER_NAMES } from "../../query/selection.js";
import { EVENTS } from "../../record/record.js";
import { print, wantsColour } from "../output.js";
import { selectRecords } from "../records.js";
import { withWhere, type WhereOptions } from "../where.js";

type LogsOptions = WhereOptions &
  Partial<Record<(typeof FILTER_NAMES)[number] | "lines" | "format" | "layout", string>> & { follow?: boolean };

async function printLogs(options: LogsOptions): Promise<void> {
  const format = await readFormat(
    { format: options.format, layout: options.layout },
    { fallback: "text", remote: false, colour: wantsColour(), withHost: (options.url?.length ?? 0) > 1 },
  );
  const parameters: Parameters = {
    ...Object.fromEntries(FILTER_NAMES.map((name) => [name, options[name]])),
    n: options.lines,
  };
  let { header } = format;
  for await (const records of selectRecords(options, parameters, options.follow)) {
    if (!(await print(header + records.map((record) => format.line(record)).join("")))) return;
    header = "";
  }
  if (header) await print(header);
}

async function logs(options: LogsOptions): Promise<void> {
  await printLogs(options).catch((error) => {
    if (!(error instanceof ParameterError)) throw error;
    throw new UsageError("BAD_OPTION", `${error.parameter === "n" ? "-n" : `--${error.parameter}`}: ${error.problem}`);
  });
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
    .option("--where <condition>", 'for which this is true, like "level >= LogLevel.Warn and length(message) > 80"')
    .option("--boot <boot>", "from this boot of each source: 0 is its latest, -1 the one before, 7 its seventh")
    .addOption(new Option("--event <event>", "only this kind of event").choices(EVENTS))
    .option("-n, --lines <count>", "only the newest so many")
    .option("-f, --follow", "go on with live records")
    .addOption(new Option("--format <format>", "json is one record a line").choices(FORMATS).default("text"))
    .option("--layout <layout>", "write each record like this: '${time} ${logger} ${message}'")
    .addHelpText("after", "\nExample:\n  logferry logs --source radio --level warn --since yesterday -f")
    .action(logs);
}
