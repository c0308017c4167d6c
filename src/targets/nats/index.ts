/** Publishes to a NATS JetStream stream, which acknowledges each record and drops repeats by `Nats-Msg-Id`. */
import { publicUrl } from "../../config/options.js";
import { defineTarget } from "../../delivery/target.js";
import { natsOptions } from "./options.js";

export const natsTarget = defineTarget({
  type: "nats",
  get options() {
    return natsOptions();
  },
  describe: (options) => `publish to JetStream at ${options.url.map(publicUrl).join(", ")}`,
  create: async (options, context) => (await import("./jetstream.js")).createJetStreamTarget(options, context),
});
