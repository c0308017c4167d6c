/** The library: the package's main export. */
import type { EmbeddedAgent, EmbedOptions } from "./agent/embed.js";

export * from "./plugins/toolkit.js";
export type { EmbeddedAgent, EmbedOptions };
export type { CompileOptions } from "./layout/index.js";
export type { RecordInput } from "./layout/public.js";
export type { Plugin } from "./plugins/plugin.js";
export type { Level } from "./record/level.js";
export type { LogRecord, Properties, RecordEvent } from "./record/record.js";

/** Runs an agent in this process, from a config file's path or from an object of the same shape. */
export async function startAgent(config: string | object, options?: EmbedOptions): Promise<EmbeddedAgent> {
  const [{ embedAgent }, { SERVICES }] = await Promise.all([import("./agent/embed.js"), import("./cli/services.js")]);
  return embedAgent(config, SERVICES, options);
}
