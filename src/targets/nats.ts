/** Publishes to a NATS JetStream stream, which acknowledges each record and drops repeats by `Nats-Msg-Id`. */
import { publicUrl } from "../config/options.js";
import { natsOptions } from "./protocols/nats-options.js";
import { defineTarget } from "./target.js";

export const natsTarget = defineTarget({
  type: "nats",
  get options() {
    return natsOptions();
  },
  describe: (options) => `publish to JetStream at ${options.url.map(publicUrl).join(", ")}`,
  create: async (options, context) =>
    (await import("./protocols/jetstream.js")).createJetStreamTarget(options, context),
});
