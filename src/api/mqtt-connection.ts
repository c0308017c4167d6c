/** A connection to a broker that comes back by itself. The gateway and the command line both use it. */
import type { Socket } from "node:net";
import mqtt, { type IClientOptions, type MqttClient } from "mqtt";
import type { Secret } from "../config/secret.js";
import { clientTlsOptions } from "../config/tls-client.js";
import type { TlsOptions } from "../config/tls.js";
import { addressOf, credentialsOf, loginOf } from "../targets/net/options.js";

interface Broker {
  url: URL;
  username?: string;
  password?: Secret;
  tls?: TlsOptions;
}

const FIRST_RECONNECT_MS = 500;

export function userAt({ url, username }: Broker): string | undefined {
  return username ?? credentialsOf(url).username;
}

export function connectToBroker(broker: Broker, longestReconnectMs: number, more: IClientOptions): MqttClient {
  const { url } = broker;
  const secure = url.protocol === "mqtts:";
  const credentials = (): IClientOptions => ({
    ...(secure && (clientTlsOptions(broker.tls) as IClientOptions)),
    ...loginOf(url, broker),
  });
  const client = mqtt.connect({
    protocol: secure ? "mqtts" : "mqtt",
    ...addressOf(url, secure ? 8883 : 1883),
    reconnectPeriod: FIRST_RECONNECT_MS,
    reconnectOnConnackError: true,
    resubscribe: false,
    queueQoSZero: false,
    writeCache: false,
    timerVariant: "native",
    ...credentials(),
    ...more,
  });
  const { options } = client;
  client.on("connect", () => {
    options.reconnectPeriod = FIRST_RECONNECT_MS;
    (client.stream as Socket).setNoDelay(true);
  });
  client.on("reconnect", () => {
    // The jitter keeps a fleet from coming back to a restarted broker all at once.
    options.reconnectPeriod = Math.min(longestReconnectMs, options.reconnectPeriod! * (1.2 + Math.random()));
    try {
      Object.assign(options, credentials());
    } catch (error) {
      client.emit("error", error as Error);
    }
  });
  return client;
}
