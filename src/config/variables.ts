/** Expands variables in a value or a layout, and can always say where in the user's own text a place is. */
import { printable } from "../record/printable.js";

const EXCERPT_LENGTH = 30;
const MAX_EXPANDED_LENGTH = 1024 * 1024;

export class LayoutError extends SyntaxError {
  constructor(
    /** The cause, then the mend. */
    readonly reason: string,
    readonly text: string,
    /** From 1. */
    readonly column: number,
  ) {
    const excerpt = printable(text.slice(column - 1, column - 1 + EXCERPT_LENGTH)).replaceAll("\n", " ");
    super(`column ${column}, at ${excerpt ? `\`${excerpt}\`` : "the end"}: ${reason}`);
  }
}

export interface Source {
  readonly text: string;
  fail(offset: number, reason: string): never;
}

export function sourceOf(text: string): Source {
  return {
    text,
    fail(offset, reason) {
      throw new LayoutError(reason, text, offset + 1);
    },
  };
}

/** Keys of variables, gdc and properties ignore case; an exact match wins. */
export function findKey(values: object, name: string): string | undefined {
  if (Object.hasOwn(values, name)) return name;
  const wanted = name.toLowerCase();
  return Object.keys(values).find((key) => key.toLowerCase() === wanted);
}

/** Replaces each `${name}` with that variable's text. Inside its own text, a name means the renderer again. */
export function expandVariables(
  source: Source,
  variables: Readonly<Record<string, string>> = {},
  within: readonly string[] = [],
): Source {
  const insertions: { name: string; at: number; from: number; to: number }[] = [];
  let growth = 0;
  const text = source.text.replace(/\$\{([^${}:]+)\}/g, (item, written: string, at: number) => {
    const name = findKey(variables, written);
    if (name === undefined || within.includes(name)) return item;
    const inner: Source = { text: String(variables[name]), fail: (_, reason) => source.fail(at, reason) };
    const value = expandVariables(inner, variables, [...within, name]).text;
    insertions.push({ name, at, from: at + growth, to: at + growth + value.length });
    growth += value.length - item.length;
    if (growth > MAX_EXPANDED_LENGTH) source.fail(at, "the variables grow beyond a megabyte. Nest them less.");
    return value;
  });
  return {
    text,
    fail(offset, reason) {
      const last = insertions.findLast(({ from }) => from <= offset);
      if (!last) return source.fail(offset, reason);
      if (offset < last.to) return source.fail(last.at, `in the variable "${last.name}": ${reason}`);
      return source.fail(last.at + "${}".length + last.name.length + offset - last.to, reason);
    },
  };
}
