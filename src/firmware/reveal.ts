/** Reads, on their way out of the journal, the records that were stored before their firmware was added. */
import { lazy } from "../config/lazy.js";
import type { LogRecord } from "../record/record.js";
import { shimFormat } from "./decoder.js";
import { describeCrash } from "./describe.js";
import type { FirmwareEntry, Firmwares } from "./firmware.js";
import { UNREAD_FRAME, type BinaryFormat } from "./formats/format.js";
import { FORMATS } from "./formats/index.js";
import { UNREAD_TEMPLATE } from "./message.js";

const loadedFormats = new Map<unknown, BinaryFormat>();

function isUnread({ template, event }: LogRecord): boolean {
  return template === UNREAD_TEMPLATE || template === UNREAD_FRAME || event === "crash";
}

function reveal(record: LogRecord, firmwares: Firmwares): LogRecord {
  const { properties = {} } = record;
  if (record.event === "crash") {
    // An ELF added after a crash is no evidence of what ran then, so nothing is assumed.
    const described = describeCrash(record, firmwares, undefined, false);
    return described.properties?.backtrace === properties.backtrace ? record : described;
  }
  const format = record.template === UNREAD_TEMPLATE ? shimFormat : loadedFormats.get(properties.frame_format);
  const draft = format?.reopen(record, firmwares);
  if (!draft) return record;
  const revealed = { ...record, ...draft, logger: draft.logger ?? record.logger };
  return draft.event === "crash" ? describeCrash(revealed, firmwares, undefined, false) : revealed;
}

/** For `JournalView.reveal`. The store is looked at once for each batch that needs it. Only a format's first use waits. */
export function createRevealer(firmwares: Firmwares): (records: LogRecord[]) => LogRecord[] | Promise<LogRecord[]> {
  return (records) => {
    if (!records.some(isUnread)) return records;
    const entries: FirmwareEntry[] = firmwares.entries().map((entry) => ({ ...entry, load: lazy(() => entry.load()) }));
    if (entries.length === 0) return records;
    const snapshot = { entries: () => entries };
    // The choice of tables outlives the batch, so it must not hold the snapshot's loaded firmwares.
    const store = { entries: () => firmwares.entries(), revision: lazy(() => firmwares.revision?.()) };
    const revealAll = (): LogRecord[] =>
      records.map((record) =>
        isUnread(record) ? reveal(record, record.template === UNREAD_FRAME ? store : snapshot) : record,
      );
    const loading = [...FORMATS]
      .filter(([name]) => !loadedFormats.has(name) && records.some((it) => it.properties?.frame_format === name))
      .map(async ([name, { load }]) => loadedFormats.set(name, (await load()).format));
    return loading.length === 0 ? revealAll() : Promise.all(loading).then(revealAll);
  };
}
