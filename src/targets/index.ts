import { NETWORK_TARGET_TYPES } from "./network-types.js";
import type { TargetDefinition } from "./target.js";

export const TARGET_TYPES: readonly TargetDefinition[] = [...NETWORK_TARGET_TYPES];
