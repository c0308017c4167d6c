/** What a target's `layout` is, be it text or structured, and what a type of structured layout is. */
import * as z from "zod";
import { section, text, type Shape, type Values } from "../../config/options.js";
import { canonical } from "../../config/suggest.js";
import { isObject } from "../../record/from-json.js";
import type { LayoutRecord, Render } from "../definition.js";

export interface RecordLayout {
  render: Render;
  /** For the start and the end of a file, a mail or a console's output. They are given a blank record. */
  header?: Render;
  footer?: Render;
  /** Set when the output has a syntax of its own, which a target must not reflow. */
  isStructured?: boolean;
}

export interface LayoutDefinition<Options extends Shape = Shape> {
  type: string;
  options: Options;
  /** May throw an Error with the cause and the mend. */
  create(options: Values<Options>): RecordLayout | Render;
}

export function defineLayout<Options extends Shape>(definition: LayoutDefinition<Options>): LayoutDefinition {
  return definition;
}

/** Makes the option for a layout inside a layout. It is passed in, since that option is made of all the types. */
export type NestedOption = (description: string) => z.ZodType<RecordLayout>;

function hasKey(map: object, wanted: string): boolean {
  return Object.keys(map).some((key) => canonical(key) === wanted);
}

/** A list of `{ name, layout, … }`, or for short a map of `name: layout`. */
export function namedList<Entry extends { name: string }>(
  description: string,
  entry: z.ZodType<Entry>,
): z.ZodType<Entry[]> {
  // A map with a `type` and no `layout` is itself a structured layout.
  const isEntry = (value: unknown): value is object =>
    isObject(value) && (hasKey(value, "layout") || !hasKey(value, "type"));
  const toList = (written: unknown): unknown =>
    isObject(written)
      ? Object.entries(written).map(([name, value]) => (isEntry(value) ? { name, ...value } : { name, layout: value }))
      : (written ?? []);
  const error = "must be a list of `{ name: …, layout: … }`, or a map of `name: layout`.";
  return z.preprocess(toList, z.array(entry, { error })).prefault([]).describe(description) as z.ZodType<Entry[]>;
}

/** A list, or names with commas between them. */
export function nameList(description: string): z.ZodType<string[]> {
  const toList = (written: unknown): unknown =>
    typeof written === "string"
      ? written
          .split(",")
          .map((name) => name.trim())
          .filter(Boolean)
      : written;
  const error = "must be a list of names. Write it like [a, b].";
  return z.preprocess(toList, z.array(text("A name."), { error })).describe(description);
}

export interface NamedLayout {
  name: string;
  layout: RecordLayout;
}

export function namedLayouts(description: string, nested: NestedOption): z.ZodType<NamedLayout[]> {
  return namedList(description, section({ name: text("Its name."), layout: nested("Its value.") }));
}

/** A record's properties without the named ones, in any letter case. */
export function propertiesBut(excluded: readonly string[]): (record: LayoutRecord) => [string, unknown][] {
  const names = new Set(excluded.map((name) => name.toLowerCase()));
  return ({ properties = {} }) =>
    Object.entries(properties).filter(
      ([name, value]) => value !== undefined && (names.size === 0 || !names.has(name.toLowerCase())),
    );
}
