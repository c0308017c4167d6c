/** What comes from the gateway and its config, not from the record. */
import { hostname } from "node:os";
import { findKey } from "../../config/variables.js";
import { VERSION } from "../../generated/embedded.js";
import { defineRenderer, type Layout, type RendererDefinition } from "../definition.js";
import { member, valueRenderer } from "./properties.js";

const NONE = Object.freeze({});

export const GATEWAY_RENDERERS: readonly RendererDefinition[] = [
  defineRenderer({
    name: "var",
    description: "A variable, rendered as a layout. `default` applies if there is no such variable.",
    options: { name: { type: "text", required: true }, default: { type: "text", default: "" } },
    defaultOption: "name",
    isPrivate: true,
    create({ name, default: fallback }, context) {
      const variables: Readonly<Record<string, string>> = context.options.variables ?? NONE;
      let known: { text: string; layout: Layout } | undefined;
      const lookUp = (): Layout | undefined => {
        const key = findKey(variables, name);
        if (key === undefined) return undefined;
        const text = String(variables[key]);
        if (known?.text !== text) known = { text, layout: context.compileVariable(key, text) };
        return known.layout;
      };
      const atLoad = lookUp();
      return Object.isFrozen(variables) ? (atLoad ?? fallback) : (record) => lookUp()?.(record) ?? fallback;
    },
  }),
  defineRenderer({
    name: "gdc",
    description: "A value from the config's `gdc`.",
    options: { item: { type: "text", required: true }, format: { type: "text" } },
    defaultOption: "item",
    isPrivate: true,
    create({ item, format }, { options: { gdc = NONE }, zone }) {
      const render = valueRenderer(() => member(gdc, item), format, zone);
      return Object.isFrozen(gdc) && render({}) === render.alone!({}) ? render({}) : render;
    },
  }),
  defineRenderer({
    name: "environment",
    description: "An environment variable, as plain text. `default` applies if it is unset or empty.",
    options: { variable: { type: "text", required: true }, default: { type: "text" } },
    defaultOption: "variable",
    isPrivate: true,
    create({ variable, default: fallback }, { options: { environment = process.env, needsEnvironment } }) {
      const value = Object.hasOwn(environment, variable) ? environment[variable] : undefined;
      if (needsEnvironment && (value ?? fallback) === undefined)
        throw new Error(`${variable} is not set. Set it, or write \${environment:${variable}:default=…}.`);
      return value || (fallback ?? "");
    },
  }),
  { name: "machinename", aliases: ["hostname"], description: "This machine's name.", create: () => hostname() },
  { name: "processid", description: "The agent's process ID.", create: () => String(process.pid) },
  { name: "version", description: "The version of logferry.", create: () => VERSION },
];
