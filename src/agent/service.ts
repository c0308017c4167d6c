/** A service is a part of the agent that a top-level section of the config switches on. */
import type * as z from "zod";
import type { Problem } from "../config/document.js";
import type { StoreOptions } from "../config/store-options.js";
import type { Delivery } from "../delivery/delivery.js";
import type { Journal } from "../journal/journal.js";
import type { World } from "../platform/world.js";
import type { Capture } from "./capture.js";
import type { Status } from "./status.js";

/** What a service may use of the running agent. */
export interface ServedAgent {
  readonly config: { store: StoreOptions };
  readonly world: World;
  readonly journal: Journal;
  readonly captures: ReadonlyMap<string, Capture>;
  readonly deliveries: ReadonlyMap<string, Delivery>;
  status(): Status;
  /** Gives what has changed. */
  reload(): Promise<object>;
}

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
  start(options: Options, agent: ServedAgent): Promise<Service>;
}

export interface ServiceConfig {
  definition: ServiceDefinition;
  options: unknown;
}
