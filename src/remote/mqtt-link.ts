/** Reaches a gateway through the fleet's broker, and lists those that are online there. */
import { randomBytes } from "node:crypto";
import type { MqttClient } from "mqtt";
import { connectToBroker, userAt } from "../api/mqtt-connection.js";
import { decodePage, topicsOf, type PageRequest } from "../api/mqtt-protocol.js";
import { DEFAULT_PREFIX } from "../api/options.js";
import { HEARTBEAT_MS } from "../api/protocol.js";
import { atMost, sleep, systemClock as clock } from "../platform/clock.js";
import { errorCode, errorMessage, LogferryError, UsageError } from "../platform/errors.js";
import { Wakeup } from "../platform/wakeup.js";
import { parseJsonObject } from "../record/from-json.js";
import { GatewayBusy, LinkDown, type Answer, type Credentials, type Link } from "./link.js";

interface OnlineGateway {
  name: string;
  host: string;
  version: string;
  since: string;
}

type Page = NonNullable<ReturnType<typeof decodePage>>;

const LONGEST_RECONNECT_MS = 2000;
/** How long a gateway may be missing from the broker before a request fails. */
const ABSENCE_MS = 5000;
const SILENCE_MS = 4 * HEARTBEAT_MS;
/** MQTT marks no end of the retained messages, so a list is whole once none has come for this long. */
const QUIET_MS = 400;

const randomId = (): string => randomBytes(8).toString("hex");

function prefixOf(url: URL): string {
  const prefix = url.searchParams.get("prefix") ?? DEFAULT_PREFIX;
  if (/^[^+#]+$/.test(prefix)) return prefix;
  throw new UsageError(
    "BAD_OPTION",
    "--url: its prefix is empty or holds a wildcard. Use the gateways' api.mqtt.prefix.",
  );
}

/** The token stands for the broker's password, which then need not be in the URL. */
async function connect(url: URL, { token, tls }: Credentials): Promise<MqttClient> {
  const password = url.username && !url.password ? token : undefined;
  const client = connectToBroker({ url, password, tls }, LONGEST_RECONNECT_MS, { clientId: `logferry-${randomId()}` });
  try {
    await new Promise((resolve, reject) => {
      client.once("connect", resolve).on("error", reject);
      client.once("close", () => reject(new Error("it closed the connection")));
    });
    return client;
  } catch (error) {
    client.end(true);
    const mend = /CERT|SIGNATURE/.test(errorCode(error) ?? "")
      ? "Name its authority with --ca."
      : "Check the URL, which is mqtts://USER@BROKER/GATEWAY, and the password in LOGFERRY_TOKEN.";
    throw new LogferryError("BROKER_UNREACHABLE", `cannot connect to ${url.host}: ${errorMessage(error)}. ${mend}`);
  }
}

export async function listGateways(url: URL, credentials: Credentials): Promise<OnlineGateway[]> {
  const filter = topicsOf(prefixOf(url), "+").online;
  const client = await connect(url, credentials);
  const online = new Map<string, OnlineGateway>();
  client.on("message", (topic, payload) => {
    const name = topic.split("/").at(-2)!;
    const { host, version, since } = parseJsonObject(payload.toString()) ?? {};
    if (typeof host !== "string") online.delete(name);
    else online.set(name, { name, host, version: String(version), since: String(since) });
  });
  try {
    await client.subscribeAsync(filter);
    for (let known = -1; known < online.size;) {
      known = online.size;
      await sleep(clock, QUIET_MS);
    }
    // Its answer comes after whatever the broker had already queued for us.
    await client.unsubscribeAsync(filter);
  } finally {
    client.end(true);
  }
  return [...online.values()].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}

class MqttLink implements Link {
  readonly #changed = new Wakeup();
  /** The page that each exchange waits for, and that page once it has come. */
  readonly #awaited = new Map<string, { number: number; page?: Page }>();
  /** Counts the times that both ends were known to be back. Messages from before may be lost. */
  #meetings = 0;
  #absentSince: number | undefined = clock.monotonic();

  constructor(
    readonly name: string,
    private readonly client: MqttClient,
    private readonly topics: ReturnType<typeof topicsOf>,
    private readonly user: string,
  ) {
    const subscribe = (): void => void client.subscribe([`${topics.reply}${user}/+`, topics.online], () => {});
    client.on("connect", subscribe).on("close", () => this.#setPresent(false));
    client.on("message", (topic, payload) => {
      if (topic === topics.online) return this.#setPresent(payload.length > 0);
      const awaited = this.#awaited.get(topic.slice(topics.reply.length));
      const page = awaited && decodePage(payload);
      if (page && page.head.page === awaited.number) awaited.page = page;
      this.#changed.wake();
    });
    subscribe();
  }

  async request(method: string, path: string, signal: AbortSignal): Promise<Answer> {
    const id = `${this.user}/${randomId()}`;
    const first = await this.#fetch(id, { page: 0, method, path }, signal);
    const { status, headers = {} } = first.head;
    if (status !== undefined) return { status, headers, body: this.#bodyOf(id, first, signal) };
    this.#end(id);
    throw new GatewayBusy(this, "the gateway has too many requests open.");
  }

  async close(): Promise<void> {
    for (const id of this.#awaited.keys()) this.#end(id);
    await atMost(clock, 1000, this.client.endAsync(!this.client.connected));
  }

  #setPresent(isPresent: boolean): void {
    if (isPresent) this.#meetings++;
    this.#absentSince = isPresent ? undefined : (this.#absentSince ?? clock.monotonic());
    this.#changed.wake();
  }

  #send(id: string, request: PageRequest): void {
    if (this.client.connected) this.client.publish(this.topics.request + id, JSON.stringify(request));
  }

  #end(id: string): void {
    if (this.#awaited.delete(id)) this.#send(id, {});
  }

  async #fetch(id: string, request: PageRequest & { page: number }, signal: AbortSignal): Promise<Page> {
    const awaited: { number: number; page?: Page } = { number: request.page };
    this.#awaited.set(id, awaited);
    const startedAt = clock.monotonic();
    for (let askedAt = 0; !awaited.page;) {
      if (this.#absentSince === undefined && askedAt !== this.#meetings) {
        askedAt = this.#meetings;
        this.#send(id, request);
      }
      const end =
        this.#absentSince === undefined ? startedAt + SILENCE_MS : Math.max(startedAt, this.#absentSince) + ABSENCE_MS;
      if (signal.aborted || clock.monotonic() >= end) {
        this.#end(id);
        throw new LinkDown(this, this.#explainSilence());
      }
      await this.#changed.wait({ signal, clock, timeoutMs: end - clock.monotonic() });
    }
    return awaited.page;
  }

  #explainSilence(): string {
    if (!this.client.connected) return "the broker has gone.";
    return this.#absentSince === undefined
      ? `the gateway does not answer. Check that the broker's ACL lets "${this.user}" ask it.`
      : "the gateway is not online. `logferry status` with the broker's URL alone lists those that are.";
  }

  async *#bodyOf(id: string, first: Page, signal: AbortSignal): AsyncGenerator<Buffer> {
    try {
      for (let page = first; ; page = await this.#fetch(id, { page: page.head.page + 1 }, signal)) {
        yield await page.body();
        if (page.head.then === "end") return;
        if (page.head.then !== "more") throw new LinkDown(this, "the answer was cut.");
      }
    } finally {
      this.#end(id);
    }
  }
}

export async function openMqttLink(url: URL, credentials: Credentials): Promise<Link> {
  const gateway = decodeURIComponent(url.pathname.replace(/^\/|\/$/g, ""));
  const broker = `${url.protocol}//${url.host}`;
  if (!/^[^/+#]+$/.test(gateway))
    throw new UsageError("BAD_OPTION", `--url: must name one gateway. Write it like ${broker}/gw-17.`);
  const topics = topicsOf(prefixOf(url), gateway);
  const user = (userAt({ url }) ?? "anonymous").replace(/[/+#]/g, "_");
  return new MqttLink(`${broker}/${gateway}`, await connect(url, credentials), topics, user);
}
