import type { Level } from "./level.js";

/** The source of the records that the agent makes itself. */
export const AGENT_SOURCE = "logferry";

export const EVENTS = ["boot", "crash", "attach", "detach", "clock", "gap"] as const;
export type RecordEvent = (typeof EVENTS)[number];

/** Values are what JSON can hold, and bigint for integers beyond 53 bits. */
export type Properties = Record<string, unknown>;

/** The identity that a relayed record had on the gateway that captured it. */
export interface Origin {
  journal: string;
  seq: number;
}

/** A record before the journal has numbered it. */
export interface Draft {
  level: Level;
  message: string;
  logger?: string;
  properties?: Properties;
  template?: string;
  exception?: string;
  boot?: number;
  event?: RecordEvent;
  /** Unix milliseconds by someone else's clock. Such a time is never re-dated. */
  time?: number;
  host?: string;
  source?: string;
  origin?: Origin;
}

/** Records are shared between targets and readers: never change one. */
export interface LogRecord extends Draft {
  time: number;
  host: string;
  journal: string;
  seq: number;
  source: string;
  logger: string;
  /** Set when `time` came with the record rather than from this gateway's clock. */
  ownTime?: true;
}

/** Gives every record the same shape, which keeps the code that reads them fast. */
export function createRecord(
  draft: Draft,
  source: string,
  time: number,
  host: string,
  journal: string,
  seq: number,
): LogRecord {
  return {
    time: draft.time ?? time,
    host: draft.host ?? host,
    journal,
    seq,
    source: draft.source ?? source,
    level: draft.level,
    logger: draft.logger || (draft.source ?? source),
    message: draft.message,
    properties: draft.properties,
    template: draft.template,
    exception: draft.exception,
    boot: draft.boot,
    event: draft.event,
    origin: draft.origin,
    ownTime: draft.time === undefined ? undefined : true,
  };
}

/** Roughly how long the record was as a line of text. Blocks and buffers are bounded by this. */
export function textLength(draft: Draft): number {
  const length = 16 + draft.message.length + (draft.logger?.length ?? 0);
  return length + (draft.template?.length ?? 0) + (draft.exception?.length ?? 0) + valueLength(draft.properties);
}

function valueLength(value: unknown): number {
  if (value === undefined) return 0;
  if (typeof value === "string") return value.length + 2;
  if (typeof value !== "object" || value === null) return 8;
  let length = 2;
  for (const key in value) length += key.length + valueLength((value as Properties)[key]);
  return length;
}
