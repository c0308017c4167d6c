/**
 * Cuts a batch into pushes of one stream and a short span of time each. Loki reports the errors of only a push's last
 * stream. And it refuses an entry that is far behind its stream even when it has it, so the repeat of a long span
 * could not be told from entries that it lacks.
 */
import type { LogRecord } from "../../record/record.js";
import { groupBy } from "../net/fields.js";

/** Loki's window is an hour by default. Twice this still fits into it. */
export const PUSH_SPAN_MS = 25 * 60_000;

export interface Push {
  stream: string;
  /** Oldest first. */
  records: LogRecord[];
}

/** Each stream goes oldest first, and the streams take turns so that none gets far ahead of the cursor. */
export function cutIntoPushes(records: readonly LogRecord[], streamOf: (record: LogRecord) => string): Push[] {
  const ranked = [...groupBy(records, streamOf)].flatMap(([stream, members]) => {
    const pushes: (Push & { neededFromSeq: number })[] = [];
    for (const record of members.sort((a, b) => a.time - b.time)) {
      const last = pushes.at(-1);
      if (last && record.time - last.records[0]!.time <= PUSH_SPAN_MS) last.records.push(record);
      else pushes.push({ stream, records: [record], neededFromSeq: 0 });
    }
    let lowest = Infinity;
    for (const push of pushes.toReversed())
      push.neededFromSeq = lowest = push.records.reduce((seq, record) => Math.min(seq, record.seq), lowest);
    return pushes;
  });
  return ranked.sort((a, b) => a.neededFromSeq - b.neededFromSeq);
}
