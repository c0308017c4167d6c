import type { Component } from "../config/components.js";
import { deliveryOptions } from "../delivery/options.js";
import { routeOptions } from "../delivery/rule-options.js";
import type { TargetDefinition } from "../delivery/target.js";
import type { captureOptions } from "../sources/common-options.js";
import type { SourceDefinition } from "../sources/source.js";

export const targetOptions = { ...deliveryOptions, ...routeOptions };

export type SourceConfig = Component<SourceDefinition, typeof captureOptions>;
export type TargetConfig = Component<TargetDefinition, typeof targetOptions>;
