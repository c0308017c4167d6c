/** A record's properties. */
import { findKey } from "../../config/variables.js";
import { jsonText, namedText, ownText } from "../../record/template-values.js";
import type { Zone } from "../../record/zone.js";
import { defineRenderer, type LayoutRecord, type Render, type RendererDefinition } from "../definition.js";
import { CULTURE, separatorsIn } from "./culture.js";
import { OFF, ON } from "./shared.js";

export function propertyText(value: unknown, format?: string, zone?: Zone): string {
  if (value === null || value === undefined) return "";
  if (format === "@") return jsonText(value);
  return typeof value === "string" && !format ? value : namedText(value, format || undefined, zone);
}

/** Renders a value, and has NLog's other way of showing one that is the whole of a condition's literal. */
export function valueRenderer(
  valueOf: (record: LayoutRecord) => unknown,
  format: string | undefined,
  zone: Zone,
  culture?: string,
): Render {
  const localise = separatorsIn(culture);
  const show = (value: unknown): string => {
    const text = propertyText(value, format, zone);
    return localise && typeof value === "number" ? localise(text) : text;
  };
  const alone: Render = (record) => {
    const value = valueOf(record);
    if (format === "@") return show(value);
    return Array.isArray(value)
      ? ""
      : typeof value === "boolean" || typeof value === "string"
        ? ownText(value)
        : show(value);
  };
  return Object.assign((record: LayoutRecord) => show(valueOf(record)), { alone });
}

export function member(owner: unknown, name: string, ignoreCase = true): unknown {
  if (typeof owner !== "object" || owner === null) return undefined;
  const key = ignoreCase ? findKey(owner, name) : Object.hasOwn(owner, name) ? name : undefined;
  return key === undefined ? undefined : (owner as Record<string, unknown>)[key];
}

export const PROPERTY_RENDERERS: readonly RendererDefinition[] = [
  defineRenderer({
    name: "event-properties",
    aliases: ["event-property", "event-context"],
    description: "One property. `format` is a number format, or `@` for JSON; `objectPath=a.b` walks into the value.",
    options: {
      item: { type: "text", required: true },
      format: { type: "text" },
      objectPath: { type: "text" },
      ignoreCase: ON,
      culture: CULTURE,
    },
    defaultOption: "item",
    create({ item, format, objectPath, ignoreCase, culture }, { zone }) {
      const path = objectPath ? objectPath.split(".").map((step) => step.trim()) : [];
      const valueOf = (record: LayoutRecord): unknown =>
        path.reduce((value, step) => member(value, step), member(record.properties, item, ignoreCase));
      return valueRenderer(valueOf, format, zone, culture);
    },
  }),
  defineRenderer({
    name: "all-event-properties",
    description: "Every property, but for those in the comma list `exclude`.",
    options: {
      format: { type: "text", default: "[key]=[value]" },
      separator: { type: "text", default: ", " },
      exclude: { type: "text", default: "" },
      includeEmptyValues: OFF,
    },
    create({ format, separator, exclude, includeEmptyValues }, { zone, budget }) {
      const pieces = format.split(/(\[key\]|\[value\])/);
      if (!pieces.includes("[key]") || !pieces.includes("[value]"))
        throw new Error("the format lacks [key] or [value]. Write it like [key]=[value].");
      const excluded = new Set(exclude.split(",").map((name) => name.trim().toLowerCase()));
      return ({ properties = {} }) => {
        let text = "";
        let lead = "";
        for (const [key, value] of Object.entries(properties)) {
          if (excluded.has(key.toLowerCase()) || (!includeEmptyValues && (value ?? "") === "")) continue;
          const shown = propertyText(value, undefined, zone);
          text += lead;
          for (const piece of pieces) text += piece === "[key]" ? key : piece === "[value]" ? shown : piece;
          lead = separator;
          budget.check(text.length);
        }
        return text;
      };
    },
  }),
];
