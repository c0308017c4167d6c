/** Options that hold a layout or a condition. Each is compiled as it is read, and an error names its column. */
import type * as z from "zod";
import { readContext, refuse, verbatim } from "../config/options.js";
import { compileCondition, compileLayout, type CompileOptions, type Condition, type Layout } from "./index.js";

/** What the config being read gives to its layouts: variables, gdc, the zone and the plugins' additions. */
export function languageOptions(): CompileOptions {
  const { language, environment } = readContext();
  return { ...language, environment };
}

/** With `needsEnvironment`, for paths and addresses, an unset `${environment:…}` is an error and not empty. */
export function layout(
  description: string,
  options: Pick<CompileOptions, "needsEnvironment"> = {},
): z.ZodType<Layout, string | number | boolean> {
  return verbatim(description, (text) => compileLayout(text, { ...languageOptions(), ...options }), "layout");
}

export function condition(description: string): z.ZodType<Condition, string | number | boolean> {
  const read = (text: string): Condition => {
    const compiled = compileCondition(text, languageOptions());
    return compiled.isTest
      ? compiled
      : refuse("column 1: this is never true. Compare it with something, using == or >.");
  };
  return verbatim(description, read, "condition");
}
