import type { ServedAgent, Service } from "../agent/service.js";
import { createApp } from "./app.js";
import type { ApiOptions } from "./options.js";

export async function startApi(options: ApiOptions, agent: ServedAgent): Promise<Service> {
  const closing = new AbortController();
  const app = createApp(agent, options, closing.signal);
  const transports: Service[] = [];
  const close = async (): Promise<void> => {
    closing.abort();
    await Promise.all(transports.map((transport) => transport.close()));
  };
  try {
    if (options.listen) {
      const { serveHttp } = await import("./http-server.js");
      transports.push(await serveHttp(app, options, options.listen, agent.world));
    }
    if (options.mqtt) {
      const { serveMqtt } = await import("./mqtt-server.js");
      transports.push(serveMqtt(app, options.mqtt, options.max_queries, agent));
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { close };
}
