/** How an answer is written. */
import { recordToJson } from "../record/json.js";
import type { LogRecord } from "../record/record.js";
import { ParameterError, readChoice, type Parameters } from "./parameters.js";
import { recordToText } from "./text.js";

export const FORMATS = ["text", "json", "csv"] as const;
export const FORMAT_NAMES = ["format", "layout"] as const;

export interface Format {
  name: (typeof FORMATS)[number];
  header: string;
  /** A line may take long to make. */
  isCostly?: boolean;
  /** With its line end. */
  line: (record: LogRecord) => string;
}

interface FormatSettings {
  fallback: Format["name"];
  /** The layout is someone else's. */
  remote: boolean;
  colour?: boolean;
  withHost?: boolean;
}

export async function readFormat(
  parameters: Parameters,
  { fallback, remote, colour = false, withHost }: FormatSettings,
): Promise<Format> {
  const { layout } = parameters;
  const name = readChoice(parameters, "format", FORMATS) ?? (layout === undefined ? fallback : "text");
  if (layout !== undefined) {
    if (name !== "text") throw new ParameterError("layout", `cannot go with the format ${name}. Drop one.`);
    return { name, header: "", isCostly: true, line: await (await import("./language.js")).readLayout(layout, remote) };
  }
  if (name === "csv") {
    const { CSV_HEADER, recordToCsv } = await import("./csv.js");
    return { name, header: CSV_HEADER, line: recordToCsv };
  }
  if (name === "json") return { name, header: "", line: (record) => `${recordToJson(record)}\n` };
  return { name, header: "", line: (record) => recordToText(record, colour, withHost) };
}
