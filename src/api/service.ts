/** The API as a part of the agent. Nothing but its options is loaded unless it is configured. */
import type { ServiceDefinition } from "../agent/service.js";
import { formatAddress } from "../config/options.js";
import { apiOptions, hasAuth, type ApiOptions } from "./options.js";

export const apiService: ServiceDefinition<ApiOptions> = {
  key: "api",
  options: apiOptions,
  describe(options) {
    const { listen, tls, mqtt } = options;
    const ways = [
      listen && `on http${tls ? "s" : ""}://${formatAddress(listen)}${hasAuth(options) ? "" : " with no auth"}`,
      mqtt && `through ${mqtt.url.protocol}//${mqtt.url.host} with the role ${mqtt.role}`,
    ];
    return `answer queries ${ways.filter(Boolean).join(" and ")}`;
  },
  preflight: async (options) => (await import("./preflight.js")).findProblems(options),
  start: async (options, agent) => (await import("./start.js")).startApi(options, agent),
};
