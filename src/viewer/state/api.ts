/** Requests to the gateway. Addresses are relative, so the page also works under a proxy's prefix. */
import { Observable } from "./observable.js";
import { Setting } from "./settings.js";
import { parseRow, type Row } from "./wire.js";

export type Parameters = Record<string, string | number | undefined>;

/** The gateway answered, and said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly parameter?: string,
  ) {
    super(message);
  }

  get isFinal(): boolean {
    return this.status < 500 && this.status !== 429;
  }
}

/** The token goes in a header and nowhere else, and is forgotten with the tab. */
class Access extends Observable {
  readonly token = new Setting<string>("token", "", "sessionStorage");
  /** Set while the gateway wants a token: why it refused the last one, or "" if there was none. */
  denial: string | undefined;

  signIn(token: string): void {
    this.token.set(token);
    this.denial = undefined;
    this.changed();
  }

  signOut(reason = ""): void {
    this.token.set("");
    this.denial = reason;
    this.changed();
  }
}

export const access = new Access();

/** A following gateway sends a space every 15 s, so this much silence means a dead link. */
const SILENCE_LIMIT_MS = 40_000;

export function queryString(parameters: Parameters): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== "");
  return given.length > 0 ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

export async function request(path: string, parameters: Parameters, signal?: AbortSignal): Promise<Response> {
  const token = access.token.value;
  const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`v1/${path}${queryString(parameters)}`, { headers, signal, cache: "no-store" });
  if (response.ok) return response;
  const body = (await response.json().catch(() => ({}))) as { error?: string; parameter?: string };
  const refusal = new Refusal(
    response.status,
    body.error ?? `The gateway answered ${response.status}.`,
    body.parameter,
  );
  const isDenied = response.status === 401 || response.status === 403;
  if (isDenied && token === access.token.value && access.denial === undefined) {
    access.signOut(token ? refusal.message : "");
  }
  throw refusal;
}

export async function fetchJson<T>(path: string, parameters: Parameters, signal: AbortSignal): Promise<T> {
  return (await (await request(path, parameters, signal)).json()) as T;
}

function parseRows(lines: string[]): Row[] {
  return lines
    .map((line) => line.trim())
    .filter(Boolean)
    .map(parseRow);
}

export async function readRows(response: Response): Promise<Row[]> {
  return parseRows((await response.text()).split("\n"));
}

export async function fetchRows(parameters: Parameters, signal?: AbortSignal): Promise<Row[]> {
  return readRows(await request("logs", parameters, signal));
}

/** Gives live records as they come, and ends when the link does. */
export async function* followRows(parameters: Parameters, signal: AbortSignal): AsyncGenerator<Row[]> {
  const response = await request("logs", { ...parameters, follow: "true" }, signal);
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  const hangUp = (): void => void reader.cancel().catch(() => {});
  let unfinished = "";
  try {
    for (;;) {
      const watchdog = setTimeout(hangUp, SILENCE_LIMIT_MS);
      const { value } = await reader.read().finally(() => clearTimeout(watchdog));
      if (value === undefined) return;
      const lines = (unfinished + value).split("\n");
      unfinished = lines.pop()!;
      yield parseRows(lines);
    }
  } finally {
    hangUp();
  }
}

export function describeFailure(error: unknown): string {
  return error instanceof Refusal ? error.message : "The gateway cannot be reached.";
}

/** Waits, and then waits until the tab is in view: a hidden one should cost the gateway nothing. */
export async function rest(ms: number, signal: AbortSignal): Promise<void> {
  if (ms > 0) await new Promise((resolve) => setTimeout(resolve, ms));
  while (document.hidden && !signal.aborted) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
