/** A record as the API sends it. */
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
