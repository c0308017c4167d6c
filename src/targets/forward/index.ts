/** Fluent Forward, for Fluentd and Fluent Bit. Only the `ack` of its own chunk acknowledges a batch. */
import { formatAddress } from "../../config/options.js";
import { defineTarget } from "../../delivery/target.js";
import { forwardOptions } from "./options.js";

export const forwardTarget = defineTarget({
  type: "forward",
  get options() {
    return forwardOptions();
  },
  describe: (options) => `send by Fluent Forward${options.tls ? " over TLS" : ""} to ${formatAddress(options.address)}`,
  create: async (options, context) => (await import("./client.js")).createFluentTarget(options, context),
});
