/** Reads a map of named sources or targets, each by the schema that its `type` picks. */
import * as z from "zod";
import { isObject } from "../record/from-json.js";
import { problemsOf, type Problem } from "./document.js";
import { section, type Shape, type Values } from "./options.js";
import { findWord, memberNamed, suggest } from "./suggest.js";

interface ComponentType {
  type: string;
  options: Shape;
  /** Finds options that do not go together. Paths start at its options. */
  validate?(options: never): Problem[];
}

export interface Component<Type extends ComponentType, Common extends Shape> {
  name: string;
  definition: Type;
  options: Values<Common>;
  written: unknown;
}

export function readComponents<Type extends ComponentType, Common extends Shape>(
  key: string,
  written: unknown,
  types: readonly Type[],
  common: Common,
  problems: Problem[],
): Component<Type, Common>[] {
  if (written === undefined || written === null) return [];
  const names = types.map(({ type }) => type);
  if (!isObject(written)) {
    problems.push({
      path: [key],
      message: `must be a map of names. Write it like \`${key}: { main: { type: ${names[0]}, … } }\`.`,
    });
    return [];
  }
  return Object.entries(written).flatMap(([name, entry]) => {
    // YAML reads `type: null` as no value, and it is the name of a target.
    const type = memberNamed(entry, "type") === null ? "null" : memberNamed(entry, "type");
    const definition = typeof type === "string" ? types[names.indexOf(findWord(type, names) ?? "")] : undefined;
    if (!/^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,63}$/u.test(name)) {
      problems.push({
        path: [key, name],
        message: "is not a usable name. Use up to 64 letters, digits, dots, dashes and underscores.",
      });
    }
    if (!definition) {
      const message =
        typeof type === "string"
          ? `"${type}" is not known. ${suggest(type, names)}`
          : `is missing. Add one of: ${names.join(", ")}.`;
      problems.push({ path: [key, name, "type"], message });
      return [];
    }
    const parsed = section({ type: z.unknown(), ...common, ...definition.options }).safeParse(entry);
    if (parsed.error) {
      problems.push(...problemsOf(parsed.error, [key, name]));
      return [];
    }
    for (const problem of definition.validate?.(parsed.data as never) ?? [])
      problems.push({ ...problem, path: [key, name, ...problem.path] });
    return { name, definition, options: parsed.data as Values<Common>, written: entry };
  });
}
