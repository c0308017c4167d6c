/** An agent inside another program, where a function can stand for a target. */
import * as z from "zod";
import { ConfigDocument } from "../config/document.js";
import type { Target } from "../delivery/target.js";
import type { Diagnostics } from "../platform/errors.js";
import { systemWorld } from "../platform/world.js";
import type { OptionsRead, Plugin } from "../plugins/plugin.js";
import { isObject } from "../record/from-json.js";
import { Agent } from "./agent.js";
import { readConfig } from "./config.js";
import type { Changes } from "./reload.js";
import type { ServiceDefinition } from "./service.js";
import type { Status } from "./status.js";

export interface EmbedOptions {
  /** Gets the agent's own troubles. By default they go to stderr. */
  diagnose?: Diagnostics;
}

export interface EmbeddedAgent {
  status(): Status;
  /** A running target, such as a `memory` one. */
  target(name: string): Target | undefined;
  /** Takes a new config, or reads the file again. If it rejects, the old config is still running. */
  reload(config?: string | object): Promise<Changes>;
  stop(): Promise<void>;
}

const callbacks: Plugin = {
  targets: [
    {
      type: "callback",
      options: { write: z.custom((write) => typeof write === "function", "must be a function that takes a batch.") },
      write: (records, { write }: OptionsRead, signal) => (write as (...batch: unknown[]) => unknown)(records, signal),
    },
  ],
};

function documentOf(config: string | object): ConfigDocument {
  if (typeof config === "string") return ConfigDocument.read(config);
  const { targets, plugins } = config as { targets?: unknown; plugins?: unknown };
  const spelledOut = Object.entries(isObject(targets) ? targets : {}).map(([name, write]) => [
    name,
    typeof write === "function" ? { type: "callback", write } : write,
  ]);
  return ConfigDocument.of("the config", {
    ...config,
    targets: isObject(targets) ? Object.fromEntries(spelledOut) : targets,
    plugins: [plugins ?? [], callbacks].flat(),
  });
}

export async function embedAgent(
  config: string | object,
  services: readonly ServiceDefinition[],
  options: EmbedOptions = {},
): Promise<EmbeddedAgent> {
  const world = systemWorld(options.diagnose ?? ((message) => console.error(`logferry: ${message}`)));
  const agent = await Agent.start(await readConfig(documentOf(config), world.diagnose, services), world);
  return {
    status: () => agent.status(),
    target: (name) => agent.targets.instance(name),
    reload: async (next) => agent.reload(next === undefined ? undefined : documentOf(next)),
    stop: () => agent.stop(),
  };
}
