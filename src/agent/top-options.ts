/** The top level of the config. */
import * as z from "zod";
import {
  flag,
  listOf,
  mapOf,
  optional,
  orDefault,
  parseWithin,
  path,
  scalar,
  section,
  text,
} from "../config/options.js";
import { storeOptions } from "../config/store-options.js";
import { ruleOptions } from "../delivery/rule-options.js";
import { findZone } from "../record/zone.js";
import { variablesOption } from "./section-reader.js";
import type { ServiceDefinition } from "./service.js";

export const timeOptions = {
  source: orDefault(text("Where stamps come from: fast, accurate, or a plugin's time source."), "fast"),
  zone: orDefault(
    scalar("For dates in layouts, archive periods and cron: utc, local or an IANA name.", findZone),
    "utc",
  ),
};

const PLUGIN = "A JavaScript file.";
// The library also takes a plugin itself.
const plugin = z
  .unknown()
  .transform((written, check) => {
    if (typeof written === "function" || (typeof written === "object" && written !== null)) return written as object;
    return parseWithin(check, path(PLUGIN), written) ?? z.NEVER;
  })
  .describe(PLUGIN);

const gdcValue = z.union([z.number(), z.boolean(), scalar("A value.", (value) => value)], {
  error: "must be a text, a number, true or false; and any ${environment:…} in it must be set.",
});

/** What the rest of the config is read with, in the order in which each needs the others. */
export const languageSections = {
  variables: variablesOption,
  gdc: optional(mapOf(gdcValue).describe("Values for `${gdc:name}`, such as a site or a version.")),
  plugins: optional(listOf("Files that add renderers, layouts, functions, sources, targets and time sources.", plugin)),
};

export const topOptions = {
  host: optional(text("This gateway's name in every record. By default the machine's name.")),
  auto_reload: orDefault(flag("Reload when the file changes."), false),
  profiles: optional(path("A folder of your own device profiles, one YAML file each.")),
  store: section(storeOptions),
};

export function serviceSections(types: readonly ServiceDefinition[]): Record<never, z.ZodType> {
  return Object.fromEntries(types.map(({ key, options }) => [key, optional(options)]));
}

export const rulesOption = optional(
  listOf("What goes where. Without rules, every target gets every record.", section(ruleOptions)),
);
