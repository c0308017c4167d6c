/** JSON objects: one made of chosen attributes, and the record's own public shape. */
import { choice, flag, integer, optional, orDefault, section, text } from "../../config/options.js";
import { recordToJson, valueToJson } from "../../record/json.js";
import type { LogRecord } from "../../record/record.js";
import { languageOptions } from "../config-options.js";
import { unicodeEscape } from "../renderers/encodings.js";
import {
  defineLayout,
  namedList,
  nameList,
  propertiesBut,
  type LayoutDefinition,
  type NestedOption,
} from "./layout.js";

/** JSON allows these as they are, but they steer a terminal or split a line. */
const UNPRINTABLE = /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;
const NOT_ASCII = /[\u007f-\uffff]/g;

/** What a text must look like to be written bare. Any other stays a string. */
const VALUE_TYPES = {
  integer: /^-?(?:0|[1-9]\d*)$/,
  number: /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i,
  boolean: /^(?:true|false)$/i,
};

const BLANK = { time: 0, host: "", journal: "", seq: 0, source: "", level: "off", logger: "", message: "" };

function escapeAll(json: string, characters: RegExp): string {
  return json.replace(characters, unicodeEscape);
}

/** Maps and lists below the limit become strings of their JSON, so nothing is dropped. */
export function limitDepth(value: unknown, levelsBelow: number): unknown {
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  if (levelsBelow < 0) return valueToJson(value);
  return Array.isArray(value)
    ? value.map((item) => limitDepth(item, levelsBelow - 1))
    : Object.fromEntries(Object.entries(value).map(([key, item]) => [key, limitDepth(item, levelsBelow - 1)]));
}

export function jsonLayout(nested: NestedOption): LayoutDefinition {
  const attribute = section({
    name: text("The member's name."),
    layout: nested("The member's value."),
    encode: orDefault(flag("Write the value as a string. Turn it off for a value that is JSON already."), true),
    include_empty_value: orDefault(flag("Write the member even when its value is empty."), false),
    escape_unicode: orDefault(flag("Write characters beyond ASCII as \\u escapes."), false),
    value_type: optional(choice("Write a value of this kind without quotes.", ["integer", "number", "boolean"])),
  });
  return defineLayout({
    type: "json",
    options: {
      attributes: namedList("The object's members.", attribute),
      suppress_spaces: orDefault(flag("Write no spaces between the members."), false),
      indent_json: orDefault(flag("Write each member on a line of its own."), false),
      include_event_properties: orDefault(flag("Add the record's properties."), false),
      include_all_properties: orDefault(flag("The older name of include_event_properties."), false),
      include_gdc: orDefault(flag("Add the values of `gdc`."), false),
      exclude_empty_properties: orDefault(flag("Leave out properties that are null or empty."), false),
      exclude_properties: orDefault(nameList("Properties to leave out."), []),
      escape_forward_slash: orDefault(flag("Write / as \\/."), false),
      render_empty_object: orDefault(flag("Write an object with no members, rather than nothing."), true),
      max_recursion_limit: orDefault(integer("How many maps and lists may nest within a property's own.", 0, 100), 1),
    },
    create(options) {
      const gdc = options.include_gdc ? languageOptions().gdc : undefined;
      const withProperties = options.include_event_properties || options.include_all_properties;
      const propertiesOf = propertiesBut(options.exclude_properties);
      const space = options.suppress_spaces ? "" : " ";
      const [gap, lastGap] = options.indent_json ? ["\n  ", "\n"] : [space, space];
      const toJson = (value: unknown, escaped = UNPRINTABLE): string => {
        const json = escapeAll(valueToJson(value), escaped);
        return options.escape_forward_slash ? json.replaceAll("/", "\\/") : json;
      };
      const attributes = options.attributes.map((entry) => ({
        ...entry,
        key: `${toJson(entry.name)}:${space}`,
        write(value: string): string {
          if (entry.value_type && VALUE_TYPES[entry.value_type].test(value)) return value.toLowerCase();
          if (entry.encode || value === "") return toJson(value, entry.escape_unicode ? NOT_ASCII : UNPRINTABLE);
          return options.indent_json && entry.layout.isStructured ? value.replaceAll("\n", gap) : value;
        },
      }));
      const attributeNames = attributes.map(({ name }) => name);

      // A property must not pass for an attribute: parsers keep the last member of a name.
      const addValues = (members: string[], values: [string, unknown][]): void => {
        const taken = new Set(attributeNames);
        for (const [name, value] of values) {
          if (options.exclude_empty_properties && (value === null || value === "")) continue;
          let free = name;
          for (let count = 1; taken.has(free); count++) free = `${name}_${count}`;
          taken.add(free);
          members.push(`${toJson(free)}:${space}${toJson(limitDepth(value, options.max_recursion_limit))}`);
        }
      };

      return (record) => {
        const members: string[] = [];
        for (const { key, layout, write, include_empty_value } of attributes) {
          const value = layout.render(record);
          if (value !== "" || include_empty_value) members.push(key + write(value));
        }
        if (gdc || withProperties)
          addValues(members, [...Object.entries(gdc ?? {}), ...(withProperties ? propertiesOf(record) : [])]);
        if (members.length > 0) return `{${gap}${members.join(`,${gap}`)}${lastGap}}`;
        return options.render_empty_object ? `{${space}}` : "";
      };
    },
  });
}

export function recordLayout(): LayoutDefinition {
  return defineLayout({
    type: "record",
    options: {},
    create: () => (record) => escapeAll(recordToJson({ ...BLANK, ...record } as LogRecord), UNPRINTABLE),
  });
}
