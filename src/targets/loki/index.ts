/**
 * Grafana Loki's push API. Only 204 acknowledges a batch. What Loki will not take at its own time goes
 * to a stream of its own at the present time, rather than being lost.
 */
import { flag, mapOf, optional, orDefault, publicUrl } from "../../config/options.js";
import { defineTarget } from "../../delivery/target.js";
import { layoutOption } from "../../layout/structured/option.js";
import { createHttpClient, headerValue, httpOptions } from "../net/http-client.js";
import { withDefaultPath } from "../net/options.js";

const PATH = "/loki/api/v1/push";
/** Loki takes 15, and one is kept for `restamped`. */
const MAX_LABELS = 14;

export const lokiTarget = defineTarget({
  type: "loki",
  get options() {
    return {
      ...httpOptions,
      tenant: optional(headerValue("The tenant, sent as X-Scope-OrgID.")),
      labels: optional(
        mapOf(layoutOption("A label's value."))
          .refine(
            (labels) => Object.keys(labels).every((name) => /^[a-zA-Z_]\w*$/.test(name)),
            "has a name that Loki does not take. Use letters, digits and underscores.",
          )
          .refine(
            (labels) => Object.keys(labels).length <= MAX_LABELS,
            `has more than ${MAX_LABELS} labels. Keep a few.`,
          ),
      ),
      layout: optional(layoutOption("The line. By default the message.")),
      structured_metadata: orDefault(flag("Send the other fields as structured metadata."), true),
    };
  },
  describe: ({ url }) => `push to Loki at ${publicUrl(withDefaultPath(url, PATH))}`,
  async create(options, context) {
    const { createLokiTarget } = await import("./client.js");
    const { url, tenant } = options;
    const headers = { ...(tenant && { "x-scope-orgid": tenant }), ...options.headers };
    const client = await createHttpClient({ ...options, url: withDefaultPath(url, PATH), headers }, context.clock);
    return createLokiTarget(client, options, context);
  },
});
