/** Parts of the agent that a top-level section of the config switches on. */
import type * as z from "zod";
import { apiService } from "../api/service.js";
import type { Problem } from "../config/document.js";
import type { Agent } from "./agent.js";

export interface Service {
  close(): Promise<void>;
}

export interface ServiceDefinition<Options = unknown> {
  key: string;
  options: z.ZodType<Options>;
  /** A few words for `check`, with no secret in them. */
  describe(options: Options): string;
  /** Finds what would stop it from starting, and leaves no trace. Paths start at its section. */
  preflight?(options: Options): Promise<Problem[]>;
  start(options: Options, agent: Agent): Promise<Service>;
}

export const SERVICES: readonly ServiceDefinition[] = [apiService];
