/** Reads `text ${name:option=value} text` and builds its renderers as it goes. */
import { suggest } from "../config/suggest.js";
import type { Source } from "../config/variables.js";
import type { Condition, Layout, OptionSpec, Render, RenderContext, RendererDefinition } from "./definition.js";
import { assembleLayout, isLayout } from "./layout.js";
import { readPlainValue, unescapeText } from "./option-values.js";

/** What the layout parser and the condition parser need of each other, and of the compilation. */
export interface Compilation extends RenderContext {
  readonly renderers: readonly RendererDefinition[];
  layoutFrom(source: Source): Layout;
  conditionFrom(source: Source): Condition;
  /** Runs a parser one level further in, unless that is too deep. */
  nested<T>(source: Source, at: number, parse: () => T): T;
}

interface Instance {
  definition: RendererDefinition;
  values: Map<string, unknown>;
  at: number;
}

const typeName = (name: string): string => name.trim().toLowerCase().replaceAll("-", "");

function findRenderer(renderers: readonly RendererDefinition[], name: string): RendererDefinition | undefined {
  const wanted = typeName(name);
  return renderers.find((renderer) =>
    [renderer.name, ...(renderer.aliases ?? [])].some((known) => typeName(known) === wanted),
  );
}

/** Pairs of a name that may be written and the option that it sets. */
function optionNames({ options = {} }: RendererDefinition, onlyAmbient: boolean): [string, string][] {
  return Object.entries(options).flatMap(([key, { aliases = [], ambient = false }]) => {
    const ambientNames = ambient === true ? [key, ...aliases] : ambient || [];
    return (onlyAmbient ? ambientNames : [key, ...aliases, ...ambientNames]).map((name): [string, string] => [
      name,
      key,
    ]);
  });
}

function findOption(definition: RendererDefinition, written: string, onlyAmbient: boolean): string | undefined {
  return optionNames(definition, onlyAmbient).find(([name]) => name.toLowerCase() === written.toLowerCase())?.[1];
}

export class LayoutParser {
  #at = 0;
  readonly #text: string;

  constructor(
    private readonly source: Source,
    private readonly compilation: Compilation,
  ) {
    this.#text = source.text;
  }

  /** Inside an option, a layout ends at `:` or `}`, and a backslash makes one of `escapes` literal. */
  readLayout(escapes?: string): Layout {
    const start = this.#at;
    const pieces: (string | Render)[] = [];
    while (this.#at < this.#text.length && !(escapes && this.#isAtEndOfValue())) {
      const next = this.#text[this.#at + 1];
      if (this.#text.startsWith("${", this.#at)) {
        pieces.push(this.compilation.nested(this.source, this.#at, () => this.#readItem()));
      } else {
        if (this.#text[this.#at] === "\\" && next && escapes?.includes(next)) this.#at++;
        pieces.push(this.#text[this.#at++]!);
      }
    }
    return assembleLayout(this.#text.slice(start, this.#at), pieces);
  }

  #isAtEndOfValue(): boolean {
    return this.#at >= this.#text.length || ":}".includes(this.#text[this.#at]!);
  }

  /** Moves to the first of `stops` that is not escaped, and gives what it passed. */
  #readUntil(stops: string, skipsItems: boolean): string {
    const start = this.#at;
    for (let depth = 0; this.#at < this.#text.length; this.#at++) {
      const character = this.#text[this.#at]!;
      if (character === "\\") this.#at++;
      else if (skipsItems && this.#text.startsWith("${", this.#at)) depth++;
      else if (depth > 0) depth -= Number(character === "}");
      else if (stops.includes(character)) break;
    }
    return this.#text.slice(start, this.#at);
  }

  #readItem(): string | Render {
    const { renderers, options } = this.compilation;
    const at = this.#at;
    this.#at += 2;
    const name = this.#readUntil(":}", false);
    const definition = findRenderer(renderers, name);
    if (!definition) {
      const known = [...renderers.map((renderer) => renderer.name), ...Object.keys(options.variables ?? {})];
      return this.source.fail(at, `"${name}" is not a renderer or a variable. ${suggest(name, known)}`);
    }
    if (definition.isPrivate && options.remote)
      this.source.fail(at, `\${${definition.name}} is not open to remote users. Use the fields of the record.`);
    const instances: Instance[] = [{ definition, values: new Map(), at }];
    for (let previous: string | undefined; this.#text[this.#at] === ":";) {
      this.#at++;
      if (!this.#isAtEndOfValue()) previous = this.#readOption(instances, previous);
    }
    this.#at++;
    // The first ambient option written is the outermost.
    return instances.slice(1).reduceRight((inner, wrapper) => {
      wrapper.values.set(wrapper.definition.defaultOption ?? "inner", assembleLayout("", [inner]));
      return this.#create(wrapper);
    }, this.#create(instances[0]!));
  }

  /** Gives which option it was, for the next call. */
  #readOption(instances: Instance[], previous: string | undefined): string {
    const at = this.#at;
    const written = this.#readUntil(":}=", true).trim();
    const isNamed = this.#text[this.#at] === "=";
    this.#at = isNamed ? this.#at + 1 : at;
    const [instance, key] = isNamed ? this.#findOwner(instances, written, at) : this.#findDefault(instances[0]!, at);
    const spec = instance.definition.options![key]!;
    const option = `${instance.definition.name}:${key}`;
    if (option === previous)
      this.source.fail(at, `"${key}" is set twice. If the colon is part of the value, write \\:`);
    instance.values.set(key, this.#readValue(key, spec, isNamed));
    return option;
  }

  #findDefault(instance: Instance, at: number): [Instance, string] {
    const { name, defaultOption } = instance.definition;
    return defaultOption
      ? [instance, defaultOption]
      : this.source.fail(at, `\${${name}} takes no value without a name. Write option=value, and \\: for a colon.`);
  }

  #findOwner(instances: Instance[], written: string, at: number): [Instance, string] {
    const { renderers } = this.compilation;
    const main = instances[0]!;
    const own = findOption(main.definition, written, false);
    if (own) return [main, own];
    for (const definition of renderers) {
      const key = findOption(definition, written, true);
      if (!key) continue;
      const existing = instances.find((instance) => instance.definition === definition);
      if (!existing) instances.push({ definition, values: new Map(), at });
      return [existing ?? instances.at(-1)!, key];
    }
    const known = [...optionNames(main.definition, false), ...renderers.flatMap((other) => optionNames(other, true))];
    const mend = suggest(written, [...new Set(known.map(([name]) => name))]);
    return this.source.fail(at, `"${written}" is not an option of \${${main.definition.name}}. ${mend}`);
  }

  #readValue(key: string, spec: OptionSpec, isNamed: boolean): unknown {
    if (spec.type === "layout") return this.readLayout(isNamed ? ":}" : ":}=");
    const at = this.#at;
    if (spec.type === "condition") {
      for (let isQuoted = false; this.#at < this.#text.length && (isQuoted || !this.#isAtEndOfValue()); this.#at++)
        if (this.#text[this.#at] === "'") isQuoted = !isQuoted;
      const fail = (offset: number, reason: string): never => this.source.fail(at + offset, reason);
      return this.compilation.conditionFrom({ text: this.#text.slice(at, this.#at), fail });
    }
    const text = unescapeText(this.#readUntil(":}", !isNamed));
    return this.#orFail(at, `${key}: `, () => readPlainValue(spec, text));
  }

  #defaultOf(spec: OptionSpec, at: number): unknown {
    if (spec.default === undefined) return undefined;
    const source: Source = { text: String(spec.default), fail: (_, reason) => this.source.fail(at, reason) };
    if (spec.type === "layout") return this.compilation.layoutFrom(source);
    return spec.type === "condition" ? this.compilation.conditionFrom(source) : spec.default;
  }

  #create({ definition, values, at }: Instance): string | Render {
    const { budget, options } = this.compilation;
    for (const [key, spec] of Object.entries(definition.options ?? {})) {
      if (values.has(key)) continue;
      if (spec.required) this.source.fail(at, `\${${definition.name}} needs the option "${key}". Add :${key}=…`);
      values.set(key, this.#defaultOf(spec, at));
    }
    const render = this.#orFail(at, `\${${definition.name}}: `, () =>
      definition.create(Object.fromEntries(values) as never, this.compilation),
    );
    if (!options.remote || typeof render === "string" || isLayout(render)) return render;
    const metered =
      (inner: Render): Render =>
      (record) =>
        budget.spend(inner(record));
    return Object.assign(metered(render), { alone: render.alone && metered(render.alone) });
  }

  #orFail<T>(at: number, lead: string, read: () => T): T {
    try {
      return read();
    } catch (error) {
      return this.source.fail(at, lead + (error instanceof Error ? error.message : String(error)));
    }
  }
}
