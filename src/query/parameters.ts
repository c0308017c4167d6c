/** Reads a question about the journal from text, whether that came as flags, a URL's parameters or over MQTT. */
import { findWord, suggest } from "../config/suggest.js";
import { errorMessage, UsageError } from "../platform/errors.js";

export type Parameters = Readonly<Record<string, string | undefined>>;

const MAX_QUOTED_LENGTH = 80;

export class ParameterError extends UsageError {
  constructor(
    readonly parameter: string,
    readonly problem: string,
  ) {
    super("BAD_PARAMETER", `${parameter}: ${problem}`);
  }
}

export function shortened(written: string): string {
  return written.length > MAX_QUOTED_LENGTH ? `${written.slice(0, MAX_QUOTED_LENGTH)}…` : written;
}

/** `parse` gives undefined, or throws with the cause, for what it cannot read. */
export function readParameter<T>(
  parameters: Parameters,
  name: string,
  parse: (text: string) => T | undefined,
  mend: string,
): T | undefined {
  const written = parameters[name];
  if (written === undefined) return undefined;
  let cause = "";
  try {
    const value = parse(written);
    if (value !== undefined) return value;
  } catch (error) {
    cause = ` (${errorMessage(error)})`;
  }
  throw new ParameterError(name, `cannot read "${shortened(written)}"${cause}. ${mend}`);
}

export function readCount(parameters: Parameters, name: string): number | undefined {
  const parse = (text: string): number | undefined =>
    /^\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
  return readParameter(parameters, name, parse, "Write a whole number.");
}

export function readChoice<Word extends string>(
  parameters: Parameters,
  name: string,
  words: readonly Word[],
): Word | undefined {
  return readParameter(parameters, name, (text) => findWord(text, words), suggest(parameters[name] ?? "", words));
}

/** The name alone, as in `?follow`, means true. */
export function readFlag(parameters: Parameters, name: string): boolean {
  const parse = (text: string): boolean | undefined =>
    /^(true|1|yes|)$/i.test(text) ? true : /^(false|0|no)$/i.test(text) ? false : undefined;
  return readParameter(parameters, name, parse, "Write true or false.") ?? false;
}

/** A misspelt filter that was ignored would give a wrong answer that looks right. */
export function parametersOfUrl(url: string, known: readonly string[]): Parameters {
  const parameters: Record<string, string> = {};
  for (const [name, value] of new URL(url).searchParams) {
    if (!known.includes(name))
      throw new ParameterError(shortened(name), `is not a parameter of this route. ${suggest(name, known)}`);
    if (name in parameters) throw new ParameterError(name, "is given twice. Give it once.");
    parameters[name] = value;
  }
  return parameters;
}
