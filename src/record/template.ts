/** NLog's message templates: `cell {cell} at {millivolts:N0} mV`. Templates come from devices, so all is bounded. */
import type { Properties } from "./record.js";
import { jsonText, namedText, ownText } from "./template-values.js";

interface Hole {
  name: string;
  /** `@` for JSON, `$` for the value's own text. */
  capture: "" | "@" | "$";
  alignment: number;
  format?: string;
  /** Which argument it takes. */
  index: number;
}

interface Template {
  text: string;
  parts: readonly (string | Hole)[];
  holes: readonly Hole[];
  /** Whether the holes are argument numbers, which give no properties. */
  isPositional: boolean;
  /** NLog hands plain `{0}` templates to .NET, which shows null as nothing. */
  showsNull: boolean;
}

interface FilledTemplate {
  message: string;
  /** From the named holes. */
  properties?: Properties;
}

export class TemplateError extends SyntaxError {}

const MAX_ALIGNMENT = 10_000;
const MAX_MESSAGE_LENGTH = 2 * 1024 * 1024;
const HOLE = /\{([@$]?)([^{}:,]*)(?:,([^{}:]*))?(?::((?:[^{}]|\{\{|\}\}(?=[^{]{0,100}\}))*))?\}/y;

function readHole(text: string, at: number, index: number): Hole {
  HOLE.lastIndex = at;
  const [, capture, name, alignment = "0", format] = HOLE.exec(text) ?? [];
  if (!name) throw new TemplateError(`column ${at + 1}: this hole is not whole. Write {name}, or {{ for a brace.`);
  if (!/^\s*-?\d+\s*$/.test(alignment) || Math.abs(Number(alignment)) > MAX_ALIGNMENT)
    throw new TemplateError(`column ${at + 1}: the alignment must be a whole number, as in {name,-8}.`);
  const unescaped = format?.replace(/([{}])\1/g, "$1");
  return { name, capture: capture as Hole["capture"], alignment: Number(alignment), format: unescaped, index };
}

/** Throws a TemplateError when the text is malformed. */
function parseTemplate(text: string): Template {
  const parts: (string | Hole)[] = [];
  const holes: Hole[] = [];
  const brace = /[{}]/g;
  let startsWithEscape = false;
  let at = 0;
  for (let found; (found = brace.exec(text)); brace.lastIndex = at) {
    const isEscape = text[found.index + 1] === found[0];
    parts.push(text.slice(at, found.index + Number(isEscape)));
    if (isEscape) {
      startsWithEscape ||= holes.length === 0;
      at = found.index + 2;
    } else if (found[0] === "}") {
      throw new TemplateError(`column ${found.index + 1}: this } closes nothing. Write }} for a brace.`);
    } else {
      holes.push(readHole(text, found.index, holes.length));
      parts.push(holes.at(-1)!);
      at = HOLE.lastIndex;
    }
  }
  parts.push(text.slice(at));
  const isNumber = (hole: Hole): boolean => /^\d+$/.test(hole.name);
  const isPositional = holes.every(isNumber);
  const startsPlainly = holes[0] !== undefined && isNumber(holes[0]) && holes[0].capture === "";
  if (startsPlainly && !isPositional)
    throw new TemplateError("a numbered hole is followed by a named one. Use only names, or only numbers.");
  if (isPositional) for (const hole of holes) hole.index = Number(hole.name);
  return { text, parts, holes, isPositional, showsNull: startsWithEscape || !startsPlainly };
}

function holeText(template: Template, { capture, format, alignment }: Hole, value: unknown): string {
  let text: string;
  if (value === null || value === undefined) text = template.showsNull || capture ? "NULL" : "";
  else if (capture === "@") text = jsonText(value);
  else if (capture === "$") text = `"${ownText(value)}"`;
  else text = template.isPositional ? ownText(value, format) : namedText(value, format);
  return alignment < 0 ? text.padEnd(-alignment) : text.padStart(alignment);
}

function fill(template: Template, valueOf: (hole: Hole) => unknown): string {
  let message = "";
  for (const part of template.parts) {
    message += typeof part === "string" ? part : holeText(template, part, valueOf(part));
    if (message.length > MAX_MESSAGE_LENGTH) return template.text;
  }
  return message;
}

/** With too few arguments the message is the template's text. A repeated name's property gets `_1`, `_2`… */
function fillTemplate(template: Template, args: readonly unknown[]): FilledTemplate {
  const isComplete = template.holes.every((hole) => hole.index < args.length);
  const message = isComplete && args.length > 0 ? fill(template, (hole) => args[hole.index]) : template.text;
  if (template.isPositional || args.length === 0) return { message };
  const repeats = new Map<string, number>();
  const entries = template.holes.slice(0, args.length).map(({ name, index }): [string, unknown] => {
    const count = repeats.get(name) ?? 0;
    repeats.set(name, count + 1);
    return [count === 0 ? name : `${name}_${count}`, args[index]];
  });
  return { message, properties: Object.fromEntries(entries) };
}

/** Takes each hole's value from the property of its name. If one is missing, the message is the template's text. */
function fillTemplateByName(template: Template, properties: Properties): string {
  const isComplete = template.holes.every((hole) => Object.hasOwn(properties, hole.name));
  return isComplete ? fill(template, (hole) => properties[hole.name]) : template.text;
}

/** As a logging call does it: a malformed template is its own message. */
export function applyTemplate(text: string, values: readonly unknown[] | Properties): FilledTemplate {
  try {
    const template = parseTemplate(text);
    if (Array.isArray(values)) return fillTemplate(template, values);
    return { message: fillTemplateByName(template, values as Properties), properties: values as Properties };
  } catch (error) {
    if (error instanceof TemplateError) return { message: text };
    throw error;
  }
}

/** Throws a TemplateError when the template is malformed. With no arguments it is not parsed. */
export function renderTemplate(template: string, args: readonly unknown[] = []): string {
  return args.length === 0 ? template : fillTemplate(parseTemplate(template), args).message;
}
