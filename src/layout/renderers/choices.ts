/** Wrappers that choose which text to give. */
import { defineRenderer, type Layout, type LayoutRecord, type Render, type RendererDefinition } from "../definition.js";
import { AMBIENT_ON, INNER, oncePerRecord, timeOf } from "./shared.js";

function choose(test: (record: LayoutRecord) => boolean, inner: Layout, otherwise: Layout): Render {
  const render: Render = (record) => (test(record) ? inner(record) : otherwise(record));
  return Object.assign(render, { isTrusted: inner.isTrusted && otherwise.isTrusted });
}

function chooser(name: string, description: string, test: (record: LayoutRecord) => boolean): RendererDefinition {
  return defineRenderer({
    name,
    description,
    options: { inner: INNER, else: INNER },
    defaultOption: "inner",
    create: (options) => choose(test, options.inner, options.else),
  });
}

export const CHOICE_WRAPPERS: readonly RendererDefinition[] = [
  defineRenderer({
    name: "when",
    description: "`inner` if the condition is true, otherwise `else`.",
    options: { inner: INNER, when: { type: "condition", required: true, ambient: true }, else: INNER },
    defaultOption: "inner",
    create: (options) => choose(options.when, options.inner, options.else),
  }),
  defineRenderer({
    name: "whenEmpty",
    description: "`inner`, or `whenEmpty` if that gives nothing.",
    options: { inner: INNER, whenEmpty: { type: "layout", required: true, ambient: true } },
    defaultOption: "inner",
    create({ inner, whenEmpty }) {
      if (inner.isFixed) return inner.fixedPrefix || whenEmpty;
      const render: Render = (record) => inner(record) || whenEmpty(record);
      return Object.assign(render, { isTrusted: inner.isTrusted && whenEmpty.isTrusted });
    },
  }),
  chooser("onexception", "`inner` if the record has an exception, otherwise `else`.", ({ exception }) => !!exception),
  chooser(
    "onhasproperties",
    "`inner` if the record has a property, otherwise `else`.",
    ({ properties = {} }) => Object.keys(properties).length > 0,
  ),
  defineRenderer({
    name: "cached",
    description: "Keeps the first result until `cacheKey` changes or `cachedSeconds` of the records' time have passed.",
    options: {
      inner: INNER,
      cached: AMBIENT_ON,
      cachedSeconds: { type: "number", default: 0, ambient: true },
      cacheKey: { type: "layout" },
      clearCache: { type: "text", default: "OnInit, OnClose", ambient: true },
    },
    defaultOption: "inner",
    create({ inner, cached, cachedSeconds, cacheKey, clearCache }) {
      // A layout lives as long as its target, so every choice comes to the same.
      if (!clearCache.split(",").every((moment) => /^(none|oninit|onclose)$/i.test(moment.trim())))
        throw new Error(`clearCache cannot be "${clearCache}". Write OnInit, OnClose, both or None.`);
      if (!cached || inner.isFixed) return inner;
      let kept: { key?: string; text: string; until: number } | undefined;
      const render = oncePerRecord((record) => {
        const key = cacheKey?.(record);
        if (!kept || kept.key !== key || timeOf(record) > kept.until) {
          const until = cachedSeconds > 0 ? timeOf(record) + cachedSeconds * 1000 : Infinity;
          kept = { key, text: inner(record), until };
        }
        return kept.text;
      });
      return Object.assign(render, { isTrusted: inner.isTrusted });
    },
  }),
];
