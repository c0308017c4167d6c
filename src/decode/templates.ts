import type { Draft } from "../record/record.js";
import { applyTemplate } from "../record/template.js";

/** Gives a JSON record that has only a template its message. With `args`, a message is a template too. */
export function renderMessage(draft: Draft): void {
  const { message, template, properties } = draft;
  const args = Array.isArray(properties?.args) ? (properties.args as unknown[]) : undefined;
  if (!properties || (template === undefined ? !args : template !== message)) return;
  const filled = applyTemplate(message, args ?? properties);
  if (filled.message === message) return;
  draft.message = filled.message;
  draft.template = message;
  draft.properties = { ...filled.properties, ...properties };
}
