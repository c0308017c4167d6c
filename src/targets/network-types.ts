import { forwardTarget } from "./forward.js";
import { httpTarget } from "./http.js";
import { lokiTarget } from "./loki.js";
import { mqttTarget } from "./mqtt.js";
import { natsTarget } from "./nats.js";
import { networkTarget } from "./network.js";
import { otlpTarget } from "./otlp.js";
import { syslogTarget } from "./syslog.js";
import type { TargetDefinition } from "./target.js";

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
