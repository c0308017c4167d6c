import { FluentServer } from "@fluent-org/logger";
import { freePort } from "../network.js";
import { mutualTls } from "./web.js";
import { switchable } from "./wire.js";

/** The Forward server of Fluent's own Node library. */
export async function createFluent(t, { certificates, security } = {}) {
  const port = await freePort();
  const fluent = new FluentServer({
    tlsOptions: certificates && mutualTls(certificates),
    security: security && { serverHostname: "aggregator", authorize: Boolean(security.userDict), ...security },
  });
  const entries = [];
  fluent.on("entry", (tag, time, record) => entries.push({ tag, time, record }));
  return {
    port,
    entries,
    texts: () => entries.map(({ record }) => record.message),
    ...switchable(t, fluent.server, port),
  };
}
