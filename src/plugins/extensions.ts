import type { Shape } from "../config/options.js";
import type { TargetDefinition } from "../delivery/target.js";
import type { FunctionDefinition, Render, RendererDefinition } from "../layout/definition.js";
import type { SourceDefinition } from "../sources/source.js";
import type { OptionsRead } from "./plugin.js";

export interface TimeSourceDefinition {
  type: string;
  options: Shape;
  create(options: OptionsRead): () => number;
}

/** What one config's plugins add. Nothing is registered for the process, so a failed reload leaves no trace. */
export interface Extensions {
  renderers: RendererDefinition[];
  functions: FunctionDefinition[];
  layouts: { type: string; options: Shape; create(options: OptionsRead): Record<string, Render> }[];
  sources: SourceDefinition[];
  targets: TargetDefinition[];
  timeSources: TimeSourceDefinition[];
  /** Each plugin's real path, and a hash of its text. */
  files: Record<string, string>;
}

export function noExtensions(): Extensions {
  return { renderers: [], functions: [], layouts: [], sources: [], targets: [], timeSources: [], files: {} };
}
