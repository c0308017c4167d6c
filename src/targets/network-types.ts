import { httpTarget } from "./http.js";
import type { TargetDefinition } from "./target.js";

/** The targets that speak to a log engine over the network. */
export const NETWORK_TARGET_TYPES: readonly TargetDefinition[] = [httpTarget];
