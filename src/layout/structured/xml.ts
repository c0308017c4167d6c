/** One XML element for each record, with no declaration. */
import * as z from "zod";
import { flag, integer, optional, orDefault, refuse, scalar, section } from "../../config/options.js";
import type { LayoutRecord } from "../definition.js";
import { limitDepth } from "./json.js";
import {
  defineLayout,
  namedList,
  nameList,
  propertiesBut,
  type LayoutDefinition,
  type NamedLayout,
  type NestedOption,
  type RecordLayout,
} from "./layout.js";
import { valueToText, xmlLine, xmlName, xmlText } from "./xml-text.js";

type Attribute = NamedLayout & { encode: boolean };

interface Element {
  name: string;
  layout?: RecordLayout;
  encode: boolean;
  attributes: Attribute[];
  elements: Element[];
  include_event_properties: boolean;
}

const KEY_HOLE = "{0}";

function name(description: string, mayHoldKey = false): z.ZodType<string> {
  return scalar(description, (written) => {
    const parts = (mayHoldKey ? written.replaceAll(KEY_HOLE, "key") : written).split(":");
    return parts.length <= 2 && parts.every((part) => xmlName(part) === part)
      ? written
      : refuse(`"${written}" is not an XML name. Start with a letter, and go on with letters, digits, _, - or a dot.`);
  });
}

export function xmlLayout(nested: NestedOption): LayoutDefinition {
  const encode = orDefault(flag("Escape the value. Turn it off for a value that is XML already."), true);
  const attribute = section({ name: name("The attribute's name."), layout: nested("Its value."), encode });
  const elements: z.ZodType<Element[]> = namedList(
    "The elements inside it.",
    z.lazy(() => element),
  );
  const contents = {
    encode,
    attributes: namedList("The element's attributes.", attribute).refine(
      (list) => new Set(list.map((entry) => entry.name)).size === list.length,
      "names an attribute twice, which XML forbids. Rename one.",
    ),
    elements,
    include_event_properties: orDefault(flag("Add an element for each of the record's properties."), false),
  };
  const element = section({ name: name("The element's name."), layout: optional(nested("Its text.")), ...contents });
  return defineLayout({
    type: "xml",
    options: {
      element_name: orDefault(name("The outer element's name."), "logevent"),
      element_value: optional(nested("The outer element's text.")),
      ...contents,
      indent_xml: orDefault(flag("Write each element on a line of its own."), false),
      include_empty_value: orDefault(flag("Write attributes and elements even when they are empty."), false),
      exclude_properties: orDefault(nameList("Properties to leave out."), []),
      properties_element_name: orDefault(name("A property's element. {0} stands for its key.", true), "property"),
      properties_element_key_attribute: optional(
        name("The attribute for a property's key. By default `key`, unless the element's name holds the key."),
      ),
      properties_element_value_attribute: optional(name("The attribute for a property's value, if not the text.")),
      properties_collection_item_name: orDefault(name("The element for each item of a list."), "item"),
      max_recursion_limit: orDefault(integer("How many maps and lists may nest within a property's own.", 0, 100), 1),
    },
    create(options) {
      const propertiesOf = propertiesBut(options.exclude_properties);
      const { properties_element_name: propertyName, properties_element_value_attribute: valueAttribute } = options;
      const keyAttribute =
        options.properties_element_key_attribute ?? (propertyName.includes(KEY_HOLE) ? undefined : "key");
      const lineAt = (depth: number): string => (options.indent_xml ? `\n${"  ".repeat(depth)}` : "");

      const tag = (tagName: string, attributes: string, text: string, children: string[], depth: number): string => {
        const inner = children.map((child) => lineAt(depth + 1) + child).join("");
        return text || inner
          ? `<${tagName}${attributes}>${text}${inner && inner + lineAt(depth)}</${tagName}>`
          : `<${tagName}${attributes}/>`;
      };

      const writeValue = (tagName: string, attributes: string, value: unknown, depth: number): string => {
        if (typeof value === "object" && value !== null && !(value instanceof Date)) {
          const children = Array.isArray(value)
            ? value.map((item) => writeValue(options.properties_collection_item_name, "", item, depth + 1))
            : Object.entries(value).map(([key, item]) => writeProperty(key, item, depth + 1));
          return tag(tagName, attributes, "", children, depth);
        }
        return valueAttribute
          ? tag(tagName, `${attributes} ${valueAttribute}="${xmlLine(valueToText(value))}"`, "", [], depth)
          : tag(tagName, attributes, xmlText(valueToText(value)), [], depth);
      };

      const writeProperty = (key: string, value: unknown, depth: number): string =>
        writeValue(
          propertyName.replaceAll(KEY_HOLE, () => xmlName(key)),
          keyAttribute ? ` ${keyAttribute}="${xmlLine(key)}"` : "",
          value,
          depth,
        );

      const writeElement = (part: Element, record: LayoutRecord, depth: number): string => {
        let attributes = "";
        for (const entry of part.attributes) {
          const value = entry.layout.render(record);
          if (value || options.include_empty_value)
            attributes += ` ${entry.name}="${entry.encode ? xmlLine(value) : value}"`;
        }
        const text = part.layout?.render(record) ?? "";
        const children = part.elements.map((child) => writeElement(child, record, depth + 1)).filter(Boolean);
        for (const [key, value] of part.include_event_properties ? propertiesOf(record) : [])
          children.push(writeProperty(key, limitDepth(value, options.max_recursion_limit), depth + 1));
        const isLeftOut = depth > 0 && !attributes && !text && children.length === 0 && !options.include_empty_value;
        return isLeftOut ? "" : tag(part.name, attributes, part.encode ? xmlText(text) : text, children, depth);
      };

      const root = { ...options, name: options.element_name, layout: options.element_value };
      return (record) => writeElement(root, record, 0);
    },
  });
}
