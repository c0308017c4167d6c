/** Makes the config's JSON Schema from the definitions that read the config. It needs dist/. */
import * as z from "zod";
import { targetOptions } from "../dist/agent/parts-config.js";
import { languageSections, rulesOption, serviceSections, timeOptions, topOptions } from "../dist/agent/top-options.js";
import { SERVICES } from "../dist/cli/services.js";
import { structuredLayouts } from "../dist/layout/structured/option.js";
import { captureOptions } from "../dist/sources/common-options.js";
import { SOURCE_TYPES } from "../dist/sources/index.js";
import { TARGET_TYPES } from "../dist/targets/index.js";

const SCALAR = ["string", "number", "boolean", "null"];
const reference = (name) => ({ $ref: `#/definitions/${name}` });

function objectSchema(shape, parents = []) {
  const properties = Object.fromEntries(Object.entries(shape).map(([key, one]) => [key, convert(one, parents)]));
  const required = Object.keys(shape).filter((key) => !shape[key].safeParse(undefined).success);
  return {
    type: ["object", "null"],
    properties,
    ...(required.length > 0 && { required }),
    additionalProperties: false,
  };
}

function structureOf(definition, parents) {
  const inner = (schema) => convert(schema, parents);
  switch (definition.type) {
    case "object":
      return objectSchema(definition.shape, parents);
    // Most lists may also be written as one item, so none insists on its type.
    case "array":
      return { items: inner(definition.element) };
    case "record":
      return { type: ["object", "null"], additionalProperties: inner(definition.valueType) };
    case "union": {
      const anyOf = definition.options.map(inner);
      return anyOf.every(({ type }) => type === SCALAR) ? { type: SCALAR } : { anyOf };
    }
    case "pipe": {
      if (definition.in.def.type !== "transform") return inner(definition.in);
      const rewritten = inner(definition.out);
      // What is rewritten before it is read has other forms than the one read, but for a mere default.
      const isWrapped = ["optional", "object"].includes(definition.out.def.type) || "default" in rewritten;
      return isWrapped ? rewritten : { ...rewritten, type: undefined };
    }
    case "prefault": {
      const value = definition.defaultValue;
      return { ...inner(definition.innerType), ...(typeof value !== "object" && { default: value }) };
    }
    case "lazy":
      return inner(definition.getter());
    case "string":
    case "number":
    case "boolean":
      return { type: SCALAR };
    default:
      return definition.innerType ? inner(definition.innerType) : {};
  }
}

function convert(schema, parents) {
  if (parents.includes(schema)) return {};
  const { description, examples, kind } = z.globalRegistry.get(schema) ?? {};
  const structure = kind?.includes("structured")
    ? { allOf: [reference("layout")] }
    : structureOf(schema.def, [...parents, schema]);
  return { ...structure, ...(description && { description }), ...(examples && { examples }) };
}

/** A type that is not listed may be a plugin's, so only the listed ones are held to their keys. */
function typed(description, definitions, common = {}) {
  const inherited = Object.fromEntries(["type", ...Object.keys(common)].map((key) => [key, true]));
  const allOf = definitions.map(({ type, options }) => {
    const own = objectSchema(options);
    return {
      if: { type: "object", properties: { type: { const: type } }, required: ["type"] },
      then: { ...own, properties: { ...inherited, ...own.properties } },
    };
  });
  const type = { description, examples: definitions.map((definition) => definition.type) };
  return { properties: { type, ...objectSchema(common).properties }, required: ["type"], allOf };
}

export function configSchema() {
  const top = objectSchema({
    ...topOptions,
    ...serviceSections(SERVICES),
    time: z.object(timeOptions).optional(),
    ...languageSections,
    rules: rulesOption,
  });
  const named = (description, name) => ({
    description,
    type: ["object", "null"],
    additionalProperties: reference(name),
  });
  // A plugin's time source has its options there.
  top.properties.time.additionalProperties = true;
  top.properties.sources = named("Where records come from, by name.", "source");
  top.properties.targets = named("Where records go, by name.", "target");
  const definitions = {
    source: typed("The kind of source.", SOURCE_TYPES, captureOptions),
    target: typed("The kind of target.", TARGET_TYPES, targetOptions),
    layout: typed("The kind of structured layout.", structuredLayouts()),
  };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "logferry config",
    ...top,
    required: ["sources"],
    definitions,
  };
}
