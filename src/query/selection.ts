/** The one filter parser: which records a question asks for. It reads no journal. */
import { suggest } from "../config/suggest.js";
import { parseTime, TIME_FORMS } from "../config/time.js";
import type { Query } from "../journal/query.js";
import { LEVELS, parseLevel } from "../record/level.js";
import { EVENTS, type LogRecord } from "../record/record.js";
import { compileWildcard } from "../record/wildcard.js";
import { loadGrep } from "./grep.js";
import { readChoice, readCount, readParameter, type Parameters } from "./parameters.js";

export const FILTER_NAMES = ["since", "until", "level", "source", "logger", "grep", "where", "event", "boot"] as const;
export const RANGE_NAMES = ["n", "after", "before", "limit"] as const;

export interface Selection extends Pick<Query, "since" | "until" | "level" | "event" | "after" | "before" | "newest"> {
  /** A source's boot: by its count, or from 0 down, so many before its latest. */
  boot?: number;
  /** Ends the answer after so many records. */
  limit?: number;
  /** What a block's header cannot tell. */
  tests: ((record: LogRecord) => boolean)[];
}

const MAX_GLOB_LENGTH = 256;

function readGlob(parameters: Parameters, name: "source" | "logger"): Selection["tests"][number] | undefined {
  const compile = (text: string): ((name: string) => boolean) | undefined =>
    text.length <= MAX_GLOB_LENGTH ? compileWildcard(text) : undefined;
  const matches = readParameter(parameters, name, compile, `Use at most ${MAX_GLOB_LENGTH} characters.`);
  return matches && ((record) => matches(record[name]));
}

async function readGrep(parameters: Parameters, remote: boolean): Promise<Selection["tests"][number] | undefined> {
  if (parameters.grep === undefined) return undefined;
  const mend = `Write a regular expression${remote ? " with no look-around or back-reference" : ""}.`;
  const matches = readParameter(parameters, "grep", await loadGrep(remote), mend)!;
  return (record) => matches(record.message);
}

/** With `remote`, patterns run in linear time and nothing of this machine can be read. */
export async function readSelection(parameters: Parameters, now: number, remote: boolean): Promise<Selection> {
  const parseBoot = (text: string): number | undefined => (/^-?\d{1,15}$/.test(text) ? Number(text) : undefined);
  const parseMoment = (text: string): number | undefined => {
    const time = parseTime(text, now);
    return Number.isNaN(new Date(time ?? NaN).getTime()) ? undefined : time;
  };
  const { where } = parameters;
  const tests = [
    readGlob(parameters, "source"),
    readGlob(parameters, "logger"),
    await readGrep(parameters, remote),
    where === undefined ? undefined : await (await import("./language.js")).readWhere(where, remote),
  ];
  return {
    since: readParameter(parameters, "since", parseMoment, TIME_FORMS),
    until: readParameter(parameters, "until", parseMoment, TIME_FORMS),
    level: readParameter(parameters, "level", parseLevel, suggest(parameters.level ?? "", LEVELS)),
    event: readChoice(parameters, "event", EVENTS),
    boot: readParameter(parameters, "boot", parseBoot, "Write 0 for this boot, -1 for the one before, or its count."),
    newest: readCount(parameters, "n"),
    after: readCount(parameters, "after"),
    before: readCount(parameters, "before"),
    limit: readCount(parameters, "limit"),
    tests: tests.filter((test) => test !== undefined),
  };
}
