/** A way to a gateway's API, and what all ways share: reading answers, and going on after a cut. */
import type { ErrorBody } from "../api/protocol.js";
import type { TlsOptions } from "../config/tls.js";
import { sleep } from "../platform/clock.js";
import { LogferryError } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { ParameterError } from "../query/parameters.js";
import { parseJsonObject } from "../record/from-json.js";

export interface Credentials {
  token?: string;
  tls: TlsOptions;
}

export interface Answer {
  status: number;
  headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Throws a `LinkDown` when it is cut short. */
  body: AsyncIterable<Buffer>;
}

export interface Link {
  /** For people: it holds no secret. */
  readonly name: string;
  /** Only HTTP carries a body. */
  request(method: "GET" | "POST", path: string, signal: AbortSignal, body?: Buffer): Promise<Answer>;
  close(): Promise<void> | void;
}

/** Trying again may help. */
export class LinkDown extends LogferryError {
  constructor(link: Pick<Link, "name">, cause: string) {
    super("GATEWAY_UNREACHABLE", `${link.name}: ${cause}`);
  }
}

/** The gateway is there, and has no room for the request just now. */
export class GatewayBusy extends LinkDown {}

/** How long a transfer that has begun waits for its link to come back. */
export const PATIENCE_MS = 30_000;
const MAX_WHOLE_BYTES = 16 * 1024 * 1024;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;

/** For answers that are small. */
export async function readWhole({ body }: Answer): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of body) {
    if ((bytes += chunk.length) > MAX_WHOLE_BYTES) break;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function notAnAgent(link: Link, what: string): LogferryError {
  return new LogferryError(
    "NOT_AN_AGENT",
    `${link.name} answered with ${what}. Check that the URL is a logferry's API.`,
  );
}

/** Gives a 200. Any other answer is thrown, with the gateway's own code and words. */
export async function ask(
  link: Link,
  method: "GET" | "POST",
  path: string,
  signal: AbortSignal,
  body?: Buffer,
): Promise<Answer> {
  const answer = await link.request(method, path, signal, body);
  const { status } = answer;
  if (status === 200) return answer;
  const { error, code, parameter } = (parseJsonObject(String(await readWhole(answer))) ?? {}) as Partial<ErrorBody>;
  if (typeof error !== "string" || typeof code !== "string")
    throw status >= 500 ? new LinkDown(link, `HTTP ${status}. Check the proxy.`) : notAnAgent(link, `HTTP ${status}`);
  if (typeof parameter === "string") throw new ParameterError(parameter, error.replace(`${parameter}: `, ""));
  if (code === "TOO_MANY_QUERIES") throw new GatewayBusy(link, error);
  const words = code === "NO_TOKEN" ? "a token is needed. Set LOGFERRY_TOKEN, or give --token." : error;
  throw new LogferryError(code, `${link.name}: ${words}${status === 401 || status === 403 ? ` (${status})` : ""}`);
}

/** `field` is one that every such answer has. */
export async function askJson<T>(
  link: Link,
  method: "GET" | "POST",
  path: string,
  field: keyof T & string,
  signal: AbortSignal,
  body?: Buffer,
): Promise<T> {
  const json = parseJsonObject(String(await readWhole(await ask(link, method, path, signal, body))));
  if (json?.[field] === undefined) throw notAnAgent(link, "something else");
  return json as T;
}

/** Decides whether to try again. A gateway that has never answered is not waited for: its URL is more likely wrong. */
export class Reconnection {
  #hasAnswered = false;
  #down: { since: number; delayMs: number } | undefined;

  constructor(
    private readonly link: Link,
    private readonly world: Pick<World, "clock" | "diagnose">,
    private readonly signal: AbortSignal,
  ) {}

  progressed(): void {
    if (this.#down) this.world.diagnose(`${this.link.name}: connected again`);
    this.#hasAnswered = true;
    this.#down = undefined;
  }

  /** Waits for the next try, or throws the error again. */
  async after(error: unknown, patienceMs: number): Promise<void> {
    const { clock, diagnose } = this.world;
    this.signal.throwIfAborted();
    if (!(error instanceof LinkDown) || !(this.#hasAnswered || error instanceof GatewayBusy)) throw error;
    if (!this.#down) diagnose(`${error.message} Trying again.`);
    this.#down ??= { since: clock.monotonic(), delayMs: FIRST_RETRY_MS };
    if (clock.monotonic() - this.#down.since > patienceMs) throw error;
    await sleep(clock, this.#down.delayMs, this.signal);
    this.#down.delayMs = Math.min(LONGEST_RETRY_MS, this.#down.delayMs * 2);
  }
}
