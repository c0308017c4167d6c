/** The plain fields of a record. */
import { LEVEL_NAMES } from "../comparison.js";
import { ordinalOf } from "../condition-parser.js";
import { defineRenderer, type Render, type RendererDefinition } from "../definition.js";
import { OFF, trusted } from "./shared.js";

const initials = LEVEL_NAMES.map((name) => name[0]!);
const LEVEL_FORMATS: Record<string, readonly string[]> = {
  Name: LEVEL_NAMES,
  FirstCharacter: initials,
  OneLetter: initials,
  Ordinal: LEVEL_NAMES.map((_, ordinal) => String(ordinal)),
  FullName: ["Trace", "Debug", "Information", "Warning", "Error", "Fatal", "Off"],
  TriLetter: ["Trc", "Dbg", "Inf", "Wrn", "Err", "Ftl", "Off"],
};

function field(name: string, description: string, render: Render): RendererDefinition {
  return { name, description, create: () => render };
}

export const FIELD_RENDERERS: readonly RendererDefinition[] = [
  defineRenderer({
    name: "message",
    description: "The message, or with `raw` its template.",
    options: { raw: OFF, withException: OFF, exceptionSeparator: { type: "text", default: "|" } },
    create:
      ({ raw, withException, exceptionSeparator }) =>
      ({ message = "", template, exception }) => {
        const text = (raw && template) || message;
        return withException && exception ? text + exceptionSeparator + exception : text;
      },
  }),
  defineRenderer({
    name: "level",
    aliases: ["loglevel"],
    description: "The level, such as `Warn`.",
    options: { format: { type: "choice", choices: Object.keys(LEVEL_FORMATS), default: "Name" }, uppercase: OFF },
    create({ format, uppercase }) {
      const names = LEVEL_FORMATS[format]!.map((name) => (uppercase ? name.toUpperCase() : name));
      return trusted((record) => names[ordinalOf(record)]!);
    },
  }),
  defineRenderer({
    name: "logger",
    aliases: ["loggername"],
    description: "The logger's name, or the part after or before its last dot.",
    options: { shortName: OFF, prefixName: OFF },
    create:
      ({ shortName, prefixName }) =>
      (record) => {
        const name = record.logger ?? record.source ?? "";
        const dot = shortName || prefixName ? name.lastIndexOf(".") : -1;
        return dot < 0 ? name : shortName ? name.slice(dot + 1) : name.slice(0, dot);
      },
  }),
  field("source", "The name of the source that the record came from.", (record) => record.source ?? ""),
  field("host", "The gateway that captured the record.", (record) => record.host ?? ""),
  field("boot", "Which boot of the device the record belongs to, where known.", (record) => `${record.boot ?? ""}`),
  field("event", "`boot`, `crash`, `attach`, `detach`, `clock`, `gap` or nothing.", (record) => record.event ?? ""),
  field("journal", "The journal's identity.", (record) => record.journal ?? ""),
  defineRenderer({
    name: "literal",
    description: "The text, with its escapes read.",
    options: { text: { type: "text", default: "" } },
    defaultOption: "text",
    create: ({ text }) => text,
  }),
  { name: "newline", description: "A line feed.", create: () => "\n" },
];
