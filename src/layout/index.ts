/** NLog's layout and condition languages. Text is compiled once; a bad one throws a LayoutError with its column. */
import { expandVariables, sourceOf, type Source } from "../config/variables.js";
import { findZone, UTC } from "../record/zone.js";
import { Budget, OverBudget } from "./budget.js";
import { ConditionParser } from "./condition-parser.js";
import type { CompileOptions, Condition, Layout, LayoutRecord, Render } from "./definition.js";
import { LayoutParser, type Compilation } from "./layout-parser.js";
import { assembleLayout } from "./layout.js";
import { compileLinearPattern, compileNativePattern } from "./pattern.js";
import { RENDERERS } from "./renderers/index.js";

export type { CompileOptions, Condition, Layout, LayoutRecord, Render } from "./definition.js";
export { loadLinearPatterns } from "./pattern.js";
export { LayoutError } from "../config/variables.js";

export const DEFAULT_LAYOUT = "${longdate}|${level:uppercase=true}|${logger}|${message:withexception=true}";

const MAX_DEPTH = 64;
const MAX_REMOTE_LENGTH = 4096;
const sharedSequences = new Map<string, number>();

function startCompilation(given: CompileOptions): Compilation {
  const options: CompileOptions = given.remote ? { remote: true, zone: given.zone } : given;
  const openVariables: string[] = [];
  let depth = 0;
  const compilation: Compilation = {
    options,
    zone: typeof options.zone === "string" ? findZone(options.zone) : (options.zone ?? UTC),
    budget: new Budget(),
    compilePattern: options.remote ? compileLinearPattern : compileNativePattern,
    sequences: options.remote ? new Map() : sharedSequences,
    renderers: [...RENDERERS, ...(options.renderers ?? [])],
    layoutFrom: (source) => new LayoutParser(source, compilation).readLayout(),
    conditionFrom: (source) => new ConditionParser(source, compilation).readCondition(),
    nested(source, at, parse) {
      try {
        return ++depth > MAX_DEPTH ? source.fail(at, `this nests more than ${MAX_DEPTH} deep. Nest less.`) : parse();
      } finally {
        depth--;
      }
    },
    compileVariable(name, text) {
      if (openVariables.includes(name)) throw new Error(`the variable "${name}" refers to itself. Break the circle.`);
      openVariables.push(name);
      try {
        return compilation.layoutFrom(expandVariables(sourceOf(text), options.variables, [name]));
      } finally {
        openVariables.pop();
      }
    },
  };
  return compilation;
}

function prepare(text: string, { options }: Compilation): Source {
  const source = sourceOf(text);
  if (options.remote && text.length > MAX_REMOTE_LENGTH)
    source.fail(MAX_REMOTE_LENGTH, `this is too long. Keep it within ${MAX_REMOTE_LENGTH} characters.`);
  return expandVariables(source, options.variables);
}

/** A layout does not throw while it renders: where it would make too much text, it gives a note that says so. */
export function compileLayout(text: string, options: CompileOptions = {}): Layout {
  const compilation = startCompilation(options);
  const guard =
    (render: Render): Render =>
    (record) => {
      try {
        if (options.remote) compilation.budget.openFor(record);
        return render(record);
      } catch (error) {
        if (error instanceof OverBudget) return `[${error.message}]`;
        throw error;
      }
    };
  return assembleLayout(text, [compilation.layoutFrom(prepare(text, compilation))], guard);
}

export function compileCondition(text: string, options: CompileOptions = {}): Condition {
  const compilation = startCompilation(options);
  const condition = compilation.conditionFrom(prepare(text, compilation));
  if (!options.remote) return condition;
  const evaluate = (record: LayoutRecord): boolean | undefined => {
    compilation.budget.openFor(record);
    return condition.evaluate(record);
  };
  return Object.assign((record: LayoutRecord) => evaluate(record) === true, { ...condition, evaluate });
}
