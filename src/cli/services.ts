import type { ServiceDefinition } from "../agent/service.js";
import { apiService } from "../api/service.js";

/** What stands above the agent and is started by it. Whoever reads a config hands these in. */
export const SERVICES: readonly ServiceDefinition[] = [apiService];
