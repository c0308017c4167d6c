/** The option for a target's `layout`: layout text, or a map whose `type` picks a structured layout. */
import * as z from "zod";
import { lazy } from "../../config/lazy.js";
import { parseWithin, readContext, section, verbatim } from "../../config/options.js";
import { canonical, suggest } from "../../config/suggest.js";
import { errorMessage } from "../../platform/errors.js";
import { isObject } from "../../record/from-json.js";
import { languageOptions } from "../config-options.js";
import { compileLayout } from "../index.js";
import { compoundLayout, headerAndFooterLayout } from "./composite.js";
import { csvLayout } from "./csv.js";
import { jsonLayout, recordLayout } from "./json.js";
import type { LayoutDefinition, RecordLayout } from "./layout.js";
import { log4jLayout } from "./log4j.js";
import { xmlLayout } from "./xml.js";

export { DEFAULT_LAYOUT } from "../index.js";
export type { LayoutDefinition, RecordLayout } from "./layout.js";

export const structuredLayouts = lazy((): readonly LayoutDefinition[] =>
  [csvLayout, jsonLayout, recordLayout, xmlLayout, log4jLayout, compoundLayout, headerAndFooterLayout].map((define) =>
    define(layoutOption),
  ),
);

/** Takes NLog's names too: CsvLayout, Log4JXmlEventLayout, LayoutWithHeaderAndFooter. */
function typeName(written: string): string {
  return canonical(written).replace(/^layoutwith|(?:event)?layout$/, "");
}

function schemaFor(written: unknown, description: string): z.ZodType<RecordLayout> {
  if (!isObject(written)) return verbatim(description, (text) => ({ render: compileLayout(text, languageOptions()) }));
  const definitions = [...structuredLayouts(), ...((readContext().pluginLayouts ?? []) as LayoutDefinition[])];
  const names = definitions.map(({ type }) => type);
  const type = Object.entries(written).find(([key]) => canonical(key) === "type")?.[1];
  const definition = definitions.find((known) => typeof type === "string" && typeName(known.type) === typeName(type));
  if (!definition) {
    const error =
      typeof type === "string"
        ? `"${type}" is not known. ${suggest(type, names)}`
        : `is missing. Add one of: ${names.join(", ")}. If this is layout text, put it in quotes.`;
    return z.custom<RecordLayout>(() => false, { error, path: ["type"] });
  }
  return section({ type: z.string(), ...definition.options }).transform((options, check) => {
    try {
      const made = definition.create(options);
      return { isStructured: true, ...(typeof made === "function" ? { render: made } : made) };
    } catch (error) {
      check.issues.push({ code: "custom", message: errorMessage(error), input: undefined });
      return z.NEVER;
    }
  });
}

export function layoutOption(description: string): z.ZodType<RecordLayout> {
  return z
    .unknown()
    .transform((written, check) => {
      return parseWithin(check, schemaFor(written, description), written) ?? z.NEVER;
    })
    .meta({ description, kind: "layout or structured layout" });
}
