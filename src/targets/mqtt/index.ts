/** Publishes with QoS 1. A batch is acknowledged when the broker has sent a PUBACK for each of its messages. */
import { publicUrl } from "../../config/options.js";
import { defineTarget } from "../../delivery/target.js";
import { mqttOptions } from "./options.js";

export const mqttTarget = defineTarget({
  type: "mqtt",
  get options() {
    return mqttOptions();
  },
  describe: (options) => `publish each ${options.message_per} with QoS 1 to ${publicUrl(options.url)}`,
  create: async (options, context) => (await import("./client.js")).createMqttTarget(options, context),
});
