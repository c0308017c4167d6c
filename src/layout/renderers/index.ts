import type { RendererDefinition } from "../definition.js";
import { CHOICE_WRAPPERS } from "./choices.js";
import { ENCODING_WRAPPERS } from "./encodings.js";
import { exceptionRenderer } from "./exception.js";
import { FIELD_RENDERERS } from "./fields.js";
import { GATEWAY_RENDERERS } from "./gateway.js";
import { NUMBERING_RENDERERS } from "./numbering.js";
import { PROPERTY_RENDERERS } from "./properties.js";
import { replaceWrapper } from "./replace.js";
import { TEXT_WRAPPERS } from "./text.js";
import { TIME_RENDERERS } from "./time.js";

export const RENDERERS: readonly RendererDefinition[] = [
  ...FIELD_RENDERERS,
  exceptionRenderer,
  ...PROPERTY_RENDERERS,
  ...TIME_RENDERERS,
  ...NUMBERING_RENDERERS,
  ...GATEWAY_RENDERERS,
  ...TEXT_WRAPPERS,
  replaceWrapper,
  ...CHOICE_WRAPPERS,
  ...ENCODING_WRAPPERS,
];
