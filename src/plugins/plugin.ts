/** What a plugin gives. Each part has the built-in parts' own form, with `create` or `start`; most have a short one too. */
import type * as z from "zod";
import type { Target, TargetContext } from "../delivery/target.js";
import type { FunctionDefinition, LayoutRecord, OptionSpec, Render, RendererDefinition } from "../layout/definition.js";
import type { LogRecord } from "../record/record.js";
import type { Source, SourceContext } from "../sources/source.js";

/** Parts that are set in YAML have some more types of option than a renderer has. */
export type PluginOption = Omit<OptionSpec, "type"> & {
  type: OptionSpec["type"] | "path" | "size" | "duration" | "level";
};
export type PluginOptions = Readonly<Record<string, PluginOption | z.ZodType>>;
export type OptionsRead = Record<string, unknown>;

interface Typed {
  type: string;
  options?: PluginOptions;
  /** A few words for `check`. */
  describe?(options: OptionsRead): string;
}

export interface PluginRenderer extends Omit<RendererDefinition, "create"> {
  create?: RendererDefinition["create"];
  render?(record: LayoutRecord, options: OptionsRead): unknown;
}

export interface PluginFunction extends Partial<FunctionDefinition> {
  name: string;
  call?(...args: unknown[]): unknown;
}

export interface PluginLayout extends Typed {
  create?(options: OptionsRead): Render | { render: Render; header?: Render; footer?: Render };
  render?(record: LayoutRecord, options: OptionsRead): unknown;
}

export interface PluginSource extends Typed {
  start(options: OptionsRead, context: SourceContext): Promise<Partial<Source> | void> | Partial<Source> | void;
}

export interface PluginTarget extends Typed {
  create?(options: OptionsRead, context: TargetContext): Target | Promise<Target>;
  /** Resolving acknowledges the batch. Throwing has it tried again. */
  write?(records: readonly LogRecord[], options: OptionsRead, signal: AbortSignal): unknown;
}

export interface PluginTimeSource extends Typed {
  /** Gives a function that reads Unix milliseconds. */
  create?(options: OptionsRead): () => number;
  now?(options: OptionsRead): number;
}

export interface Plugin {
  renderers?: readonly PluginRenderer[];
  functions?: readonly PluginFunction[];
  layouts?: readonly PluginLayout[];
  sources?: readonly PluginSource[];
  targets?: readonly PluginTarget[];
  timeSources?: readonly PluginTimeSource[];
}
