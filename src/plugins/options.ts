/** Turns a plugin's plain description of its options into the schemas that built-in parts have. */
import * as z from "zod";
import * as kinds from "../config/options.js";
import { suggest } from "../config/suggest.js";
import { condition, layout } from "../layout/config-options.js";
import { readPlainValue } from "../layout/option-values.js";
import type { PluginOption, PluginOptions } from "./plugin.js";

const SCHEMAS: Record<PluginOption["type"], (description: string, option: PluginOption) => z.ZodType> = {
  text: kinds.text,
  character: (description) => kinds.scalar(description, (text) => readPlainValue({ type: "character" }, text)),
  integer: (description) => kinds.integer(description, Number.MIN_SAFE_INTEGER),
  number: (description) => kinds.scalar(description, (text) => readPlainValue({ type: "number" }, text)),
  boolean: kinds.flag,
  choice: (description, { choices = [] }) => kinds.choice(description, choices),
  layout: (description) => layout(description),
  condition,
  path: kinds.path,
  size: (description) => kinds.size(description, "0"),
  duration: (description) => kinds.duration(description, "0"),
  level: kinds.level,
};

const ONLY_IN_YAML = ["path", "size", "duration", "level"];

export function checkOptionTypes(options: PluginOptions, isRenderer: boolean): void {
  const known = Object.keys(SCHEMAS).filter((type) => !isRenderer || !ONLY_IN_YAML.includes(type));
  for (const [name, option] of Object.entries(options)) {
    const type = String(option?.type);
    if (!known.includes(type) && (isRenderer || !(option instanceof z.ZodType)))
      throw new Error(`the option "${name}" has the unknown type "${type}". ${suggest(type, known)}`);
  }
}

export function shapeOf(options: PluginOptions = {}): kinds.Shape {
  checkOptionTypes(options, false);
  const schemaOf = (option: PluginOption | z.ZodType): z.ZodType => {
    if (option instanceof z.ZodType) return option;
    const schema = SCHEMAS[option.type](option.description ?? `Add one of the type ${option.type}.`, option);
    if (option.default !== undefined) return kinds.orDefault(schema, option.default);
    return option.required ? schema : kinds.optional(schema);
  };
  return Object.fromEntries(Object.entries(options).map(([name, option]) => [name, schemaOf(option)]));
}
