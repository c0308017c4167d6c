/** Reads, on their way out of the journal, the records that were stored before their firmware was added. */
import { lazy } from "../config/lazy.js";
import type { LogRecord } from "../record/record.js";
import { describeCrash } from "./describe.js";
import type { FirmwareEntry, Firmwares } from "./firmware.js";
import { findDictionary, readMessage, reopenMessage, UNREAD_TEMPLATE } from "./message.js";

function isUnread({ template, event }: LogRecord): boolean {
  return template === UNREAD_TEMPLATE || event === "crash";
}

function reveal(record: LogRecord, firmwares: Firmwares): LogRecord {
  const { properties = {} } = record;
  if (record.event === "crash") {
    // An ELF added after a crash is no evidence of what ran then, so nothing is assumed.
    const described = describeCrash(record, firmwares, undefined, false);
    return described.properties?.backtrace === properties.backtrace ? record : described;
  }
  const kept = reopenMessage(properties);
  const draft = kept && readMessage(kept.frame, findDictionary(firmwares, kept.build), kept.context);
  return draft ? { ...record, ...draft, logger: draft.logger ?? record.logger } : record;
}

/** For `JournalView.reveal`. The store is looked at once for each batch that needs it. */
export function createRevealer(firmwares: Firmwares): (records: LogRecord[]) => LogRecord[] {
  return (records) => {
    if (!records.some(isUnread)) return records;
    const entries: FirmwareEntry[] = firmwares.entries().map((entry) => ({ ...entry, load: lazy(() => entry.load()) }));
    if (entries.length === 0) return records;
    const snapshot = { entries: () => entries };
    return records.map((record) => (isUnread(record) ? reveal(record, snapshot) : record));
  };
}
