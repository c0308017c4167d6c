/** What routes are given. The same routes answer over HTTP and through a broker. */
import type { Context, Hono, MiddlewareHandler } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { ServedAgent } from "../agent/service.js";
import type { Query } from "../journal/query.js";
import { LogferryError } from "../platform/errors.js";
import type { LogRecord } from "../record/record.js";
import type { Role } from "./options.js";

export interface Grant {
  role: Role;
  /** Unix milliseconds. An answer that is still streaming then is cut. */
  expiresAt?: number;
}

/** One request's sender, as its transport knows them. */
export interface Caller {
  /** Rejects with a `Refusal`. */
  authenticate(): Promise<Grant>;
  /** Aborts when the answer is complete or the caller has gone. The transport must see to that. */
  done: AbortSignal;
  /** Ends the answer so that the caller can tell that it is incomplete. */
  cut(): void;
}

/** `role` is set by `allow`. */
export type ApiEnv = { Bindings: Caller; Variables: { role: Role } };
export type ApiApp = Hono<ApiEnv>;

export interface ApiContext {
  agent: ServedAgent;
  allow(role: Role): MiddlewareHandler<ApiEnv>;
  /** Tells the agent's own output of a failure, unless that is only the caller's going. */
  report(c: Context<ApiEnv>, error: unknown): void;
  /** Counts the request against `max_queries` until it is done. */
  takeSlot(c: Context<ApiEnv>): void;
  /** Reads the filters of /v1/logs from the URL, beside the route's `extra` parameters, and runs them in a slot. */
  query<T>(
    c: Context<ApiEnv>,
    extra: readonly string[],
    use: (records: AsyncIterable<LogRecord[]>, query: Query) => Promise<T>,
  ): Promise<T>;
}

export class Refusal extends LogferryError {
  constructor(
    readonly status: ContentfulStatusCode,
    code: string,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(code, message);
  }
}
