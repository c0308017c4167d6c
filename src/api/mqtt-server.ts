/** Answers the API's routes through the fleet's broker. Who may ask is for the broker's ACL to say. */
import type { ServedAgent, Service } from "../agent/service.js";
import { VERSION } from "../generated/embedded.js";
import { atMost } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { parseJsonObject } from "../record/from-json.js";
import type { ApiApp, Grant } from "./context.js";
import { connectToBroker } from "./mqtt-connection.js";
import { Exchange } from "./mqtt-exchange.js";
import { encodePage, topicsOf, type PageRequest } from "./mqtt-protocol.js";
import type { MqttOptions } from "./options.js";

const MAX_REQUEST_BYTES = 16 * 1024;
const LONGEST_RECONNECT_MS = 30_000;
const CLOSE_GRACE_MS = 1000;
/** Exchanges that hold no query slot: short requests, and answers that wait for their last acknowledgement. */
const SPARE_EXCHANGES = 16;

export function serveMqtt(app: ApiApp, options: MqttOptions, maxQueries: number, agent: ServedAgent): Service {
  const { clock, diagnose } = agent.world;
  const { host } = agent.journal;
  const name = options.name ?? host.replace(/[/+#]/g, "_");
  const topics = topicsOf(options.prefix, name);
  const exchanges = new Map<string, Exchange>();
  const client = connectToBroker(options, LONGEST_RECONNECT_MS, {
    // With the same id, the broker ends a stale connection, and sends its will, before this one says that it is online.
    clientId: `${options.prefix}-${name}`,
    will: { topic: topics.online, payload: Buffer.alloc(0), retain: true, qos: 1 },
  });

  let lastProblem: string | undefined;
  const report = (error: unknown): void => {
    const problem = errorMessage(error);
    if (problem !== lastProblem) diagnose(`api.mqtt: ${options.url.host}: ${problem}. It keeps trying.`);
    lastProblem = problem;
  };

  const open = (id: string, { method, path }: PageRequest): Exchange | undefined => {
    if (exchanges.size >= maxQueries + SPARE_EXCHANGES) return undefined;
    const request = new Request(`http://gateway/${String(path).replace(/^\//, "")}`, {
      method: method === "POST" ? "POST" : "GET",
    });
    const authenticate = (): Promise<Grant> => Promise.resolve({ role: options.role });
    const exchange = new Exchange(
      async (caller) => app.fetch(request, { ...caller, authenticate }),
      clock,
      () => exchanges.delete(id),
    );
    exchanges.set(id, exchange);
    return exchange;
  };

  const answer = async (id: string, request: PageRequest): Promise<void> => {
    const { page } = request;
    if (typeof page !== "number") return exchanges.get(id)?.close();
    const exchange = exchanges.get(id) ?? (page === 0 ? open(id, request) : undefined);
    const message = await (exchange ? exchange.page(page) : encodePage({ page, then: "cut" }));
    // A link that is this far behind loses the page, and the client asks again.
    if (message && client.connected && client.stream.writableLength < 8 * 1024 * 1024)
      client.publish(topics.reply + id, message);
  };

  client.on("error", report);
  client.on("connect", () => {
    client
      .subscribeAsync(`${topics.request}+/+`)
      .then(() => {
        const presence = JSON.stringify({ host, version: VERSION, since: new Date(clock.now()) });
        client.publish(topics.online, presence, { retain: true });
        if (lastProblem) diagnose(`api.mqtt: ${options.url.host}: connected`);
        lastProblem = undefined;
      })
      .catch(report);
  });
  client.on("message", (topic, payload, packet) => {
    // A retained request would run again at every connection.
    const request = !packet.retain && payload.length <= MAX_REQUEST_BYTES && parseJsonObject(payload.toString());
    if (request) answer(topic.slice(topics.request.length), request).catch(report);
  });

  return {
    async close() {
      for (const exchange of exchanges.values()) exchange.close();
      if (client.connected)
        await atMost(
          clock,
          CLOSE_GRACE_MS,
          client.publishAsync(topics.online, "", { retain: true, qos: 1 }).catch(report),
        );
      client.end(true);
    },
  };
}
