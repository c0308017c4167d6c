import { consoleTarget } from "./console.js";
import { databaseTarget } from "./database.js";
import { fileTarget } from "./file.js";
import { fallbackGroup, roundRobinGroup } from "./group.js";
import { mailTarget } from "./mail.js";
import { memoryTarget } from "./memory.js";
import { NETWORK_TARGET_TYPES } from "./network-types.js";
import { nullTarget } from "./null.js";
import type { TargetDefinition } from "./target.js";

export const TARGET_TYPES: readonly TargetDefinition[] = [
  ...NETWORK_TARGET_TYPES,
  fileTarget,
  consoleTarget,
  memoryTarget,
  nullTarget,
  mailTarget,
  databaseTarget,
  fallbackGroup,
  roundRobinGroup,
];
