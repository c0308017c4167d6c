/** What a renderer and a condition function are. The built-in ones and those of plugins are made alike. */
import type { Level } from "../record/level.js";
import type { LogRecord } from "../record/record.js";
import type { Zone } from "../record/zone.js";
import type { Budget } from "./budget.js";
import type { CompilePattern } from "./pattern.js";

/** A record, a draft, or the blank event of a header: `{ level: "off", time }`. */
export type LayoutRecord = Partial<Omit<LogRecord, "level">> & { level?: Level | "off" };

export interface Render {
  (record: LayoutRecord): string;
  /** Set when no record can choose the text, as with a date. `Layout.escaped` leaves it alone. */
  isTrusted?: boolean;
  /** Stands in for it when it is the whole of a condition's literal. */
  alone?: Render;
}

export interface Layout extends Render {
  /** As written. */
  readonly text: string;
  /** Fixed text, which includes what is known at load (environment, variables, gdc), and the renderers between. */
  readonly parts: readonly (string | Render)[];
  /** The text before the first renderer. */
  readonly fixedPrefix: string;
  /** Whether every record gives `fixedPrefix`. */
  readonly isFixed: boolean;
  /** The same layout, with each value that a record can choose passed through `escape`. */
  escaped(escape: (value: string) => string): Render;
}

export interface Condition {
  /** False, too, when it fails. */
  (record: LayoutRecord): boolean;
  readonly text: string;
  /** False when it is a plain value such as `level`, and so never true. */
  readonly isTest: boolean;
  /** Undefined when it fails. */
  evaluate(record: LayoutRecord): boolean | undefined;
}

interface OptionTypes {
  text: string;
  character: string;
  integer: number;
  number: number;
  boolean: boolean;
  choice: string;
  layout: Layout;
  condition: Condition;
}

export interface OptionSpec {
  type: keyof OptionTypes;
  description?: string;
  required?: boolean;
  /** As a user would write it. */
  default?: string | number | boolean;
  /** For the type `choice`. */
  choices?: readonly string[];
  aliases?: readonly string[];
  /** Lets the option stand on any other renderer, which it then wraps. A list gives the names that do so. */
  ambient?: boolean | readonly string[];
}

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;

export type OptionValues<Specs extends OptionSpecs> = {
  [Name in keyof Specs]:
    | OptionTypes[Specs[Name]["type"]]
    | (Specs[Name] extends { required: true } | { default: unknown } ? never : undefined);
};

export interface CompileOptions {
  /** Layout text by name. If the object is frozen, `${var:…}` is looked up once; if not, for each record. */
  variables?: Readonly<Record<string, string>>;
  /** Values for `${gdc:…}`, looked up like `variables`. */
  gdc?: Readonly<Record<string, unknown>>;
  /** A zone, or `utc` (the default), `local` or an IANA name. */
  zone?: Zone | string;
  /** By default the process's. */
  environment?: Readonly<Record<string, string | undefined>>;
  /** Makes an unset `${environment:…}` with no default an error. */
  needsEnvironment?: boolean;
  /**
   * For text from a remote user: it sees nothing but the record, its patterns run in linear time, and its
   * output is bounded. Await `loadLinearPatterns()` first.
   */
  remote?: boolean;
  renderers?: readonly RendererDefinition[];
  functions?: readonly FunctionDefinition[];
}

export interface RenderContext {
  readonly options: CompileOptions;
  readonly zone: Zone;
  readonly budget: Budget;
  readonly compilePattern: CompilePattern;
  /** The values of `${counter:sequence=…}`. */
  readonly sequences: Map<string, number>;
  /** Compiles a variable's text. */
  compileVariable(name: string, text: string): Layout;
}

export interface RendererDefinition<Specs extends OptionSpecs = OptionSpecs> {
  name: string;
  aliases?: readonly string[];
  description?: string;
  options?: Specs;
  /** The option that a value without a name sets. */
  defaultOption?: string;
  /** It shows something of the gateway, so a remote user may not use it. */
  isPrivate?: boolean;
  /** Runs once, at load. Gives text if that is the same for every record. What it throws becomes a config error. */
  create(options: OptionValues<Specs>, context: RenderContext): Render | string;
}

export function defineRenderer<const Specs extends OptionSpecs>(
  definition: RendererDefinition<Specs>,
): RendererDefinition {
  return definition as RendererDefinition<OptionSpecs>;
}

/** A literal that holds no renderer is known at load, so that a pattern is compiled only once. */
export interface Argument {
  (record: LayoutRecord): unknown;
  constant?: unknown;
}

export interface FunctionDefinition {
  name: string;
  description?: string;
  /** The least and the most arguments. */
  arity: readonly [number, number];
  /** Runs once, at load. A level arrives as its name. */
  create(args: readonly Argument[], context: RenderContext): (record: LayoutRecord) => unknown;
}
