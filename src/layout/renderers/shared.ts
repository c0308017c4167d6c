/** What several renderers are built from. */
import {
  defineRenderer,
  type LayoutRecord,
  type OptionSpecs,
  type OptionValues,
  type Render,
  type RenderContext,
  type RendererDefinition,
} from "../definition.js";

export const ON = { type: "boolean", default: true } as const;
export const OFF = { type: "boolean", default: false } as const;
/** A wrapper's own switch, which can also stand on another renderer. */
export const AMBIENT_ON = { ...ON, ambient: true } as const;
export const INNER = { type: "layout", default: "" } as const;

export function trusted(render: Render): Render {
  return Object.assign(render, { isTrusted: true });
}

/** A record without a time, which only the library can be given, happens now. */
export function timeOf(record: LayoutRecord): number {
  return record.time ?? Date.now();
}

/** For renderers with a memory: a stored record that is rendered again, as in a retry, reads as it did before. */
export function oncePerRecord(render: Render): Render {
  const rendered = new WeakMap<LayoutRecord, string>();
  return (record) => {
    if (!record.seq) return render(record);
    const text = rendered.get(record) ?? render(record);
    rendered.set(record, text);
    return text;
  };
}

interface WrapperDefinition<Specs extends OptionSpecs> {
  name: string;
  description: string;
  options: Specs;
  /** Gives false when it is switched off. */
  create(options: OptionValues<Specs>, context: RenderContext): ((text: string) => string) | false;
}

/** A renderer that changes the text of its `inner` layout. */
export function defineWrapper<const Specs extends OptionSpecs>(wrapper: WrapperDefinition<Specs>): RendererDefinition {
  return defineRenderer({
    ...wrapper,
    options: { inner: INNER, ...(wrapper.options as OptionSpecs) },
    defaultOption: "inner",
    create(options, context) {
      const { inner } = options;
      const change = wrapper.create(options as OptionValues<Specs>, context);
      if (!change) return inner;
      if (inner.isFixed && !context.options.remote) return change(inner.fixedPrefix);
      return Object.assign((record: LayoutRecord) => change(inner(record)), { isTrusted: inner.isTrusted });
    },
  });
}
