import { httpTarget } from "./http.js";
import { otlpTarget } from "./otlp.js";
import type { TargetDefinition } from "./target.js";

/** The targets that speak to a log engine over the network. Each builds its options and loads its protocol on first use. */
export const NETWORK_TARGET_TYPES: readonly TargetDefinition[] = [httpTarget, otlpTarget];
