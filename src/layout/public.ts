/** The languages as the library gives them: for records in their JSON shape, with any field left out. */
import { parseLevel } from "../record/level.js";
import type { LogRecord } from "../record/record.js";
import { jsonText } from "../record/template-values.js";
import type { CompileOptions, LayoutRecord } from "./definition.js";
import * as language from "./index.js";

export type RecordInput = Partial<Omit<LogRecord, "time" | "level" | "exception">> & {
  /** ISO 8601, Unix milliseconds or a date. */
  time?: string | number | Date;
  level?: string;
  exception?: string | object;
};

function exceptionText(exception: RecordInput["exception"]): string | undefined {
  if (exception instanceof Error) return exception.stack ?? String(exception);
  return typeof exception === "object" && exception !== null ? jsonText(exception) : (exception ?? undefined);
}

function toRecord({ time, level, exception, properties, ...rest }: RecordInput = {}): LayoutRecord {
  const ms = time === undefined ? undefined : new Date(time).getTime();
  if (Number.isNaN(ms)) throw new RangeError(`"${String(time)}" is not a time. Write it like 2026-03-05T14:07:09Z.`);
  return {
    ...rest,
    time: ms,
    level: /^(off|none)$/i.test(level ?? "") ? "off" : parseLevel(level ?? ""),
    exception: exceptionText(exception),
    properties: properties ?? undefined,
  };
}

/** Throws a LayoutError, which has the column, when the text is not a layout. */
export function compileLayout(text: string, options?: CompileOptions): (record?: RecordInput) => string {
  const layout = language.compileLayout(text, options);
  return (record) => layout(toRecord(record));
}

/** Throws a LayoutError when the text is not a condition. One that fails on a record is false for it. */
export function compileCondition(text: string, options?: CompileOptions): (record?: RecordInput) => boolean {
  const condition = language.compileCondition(text, options);
  return (record) => condition(toRecord(record));
}
