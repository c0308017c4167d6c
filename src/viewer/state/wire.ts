/** What the API sends, as far as the page reads it. The agent's own types would bring all of Node in with them. */
import type { Level } from "../../record/level.js";
import type { Origin, Properties, RecordEvent } from "../../record/record.js";

export interface Row {
  time: string;
  host: string;
  journal: string;
  seq: number;
  source: string;
  level: Level;
  logger: string;
  message: string;
  properties?: Properties;
  template?: string;
  exception?: string;
  boot?: number;
  event?: RecordEvent;
  origin?: Origin;
  /** The line as it came. */
  json: string;
}

export interface SourceStatus {
  state: string;
  /** What is wrong with the device itself, such as `boot_loop`. */
  alert?: string;
  device?: string;
  path?: string;
  received: number;
  discarded: number;
  boots?: number;
  crashes?: number;
  last_error?: string;
}

export interface TargetStatus {
  state: string;
  delivered: number;
  queued: number;
  discarded: number;
  last_error?: string;
}

export interface StoreStatus {
  state: string;
  journal: string;
  bytes: number;
  max_bytes: number;
  last_seq: number;
  staged: number;
  dropped: number;
  written_bytes_today: number;
  written_bytes_per_day: number;
  write_budget?: number;
  last_error?: string;
}

export interface Status {
  host: string;
  version: string;
  uptime_s: number;
  sources: Record<string, SourceStatus>;
  store: StoreStatus;
  targets: Record<string, TargetStatus>;
}

const MAY_HOLD_BIG_INTEGER = /[:,[]-?\d{16}/;

/** A 64-bit id would be rounded as a number, so it keeps its digits as text. */
function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
}

export function parseRow(json: string): Row {
  const row = JSON.parse(json, MAY_HOLD_BIG_INTEGER.test(json) ? keepDigits : undefined) as Row;
  row.json = json;
  return row;
}
