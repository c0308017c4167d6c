import type { TargetDefinition } from "../delivery/target.js";
import { consoleTarget } from "./console/index.js";
import { databaseTarget } from "./database/index.js";
import { fileTarget } from "./file/index.js";
import { forwardTarget } from "./forward/index.js";
import { fallbackGroup, roundRobinGroup } from "./group/index.js";
import { httpTarget } from "./http.js";
import { lokiTarget } from "./loki/index.js";
import { mailTarget } from "./mail/index.js";
import { memoryTarget } from "./memory.js";
import { mqttTarget } from "./mqtt/index.js";
import { natsTarget } from "./nats/index.js";
import { networkTarget } from "./network.js";
import { nullTarget } from "./null.js";
import { otlpTarget } from "./otlp/index.js";
import { syslogTarget } from "./syslog/index.js";

/** The targets that speak to a log engine over the network. Each builds its options and loads its protocol on first use. */
export const NETWORK_TARGET_TYPES: readonly TargetDefinition[] = [
  httpTarget,
  otlpTarget,
  lokiTarget,
  forwardTarget,
  syslogTarget,
  mqttTarget,
  natsTarget,
  networkTarget,
];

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
