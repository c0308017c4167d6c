/** Reads from a 400 which entries Loki refused for their time. It has stored the others, so none of those may be named. */
import type { LogRecord } from "../../record/record.js";

/** Loki takes an hour behind a stream's newest entry, which can itself be ten minutes ahead. */
const SURELY_TAKEN_BEHIND_MS = 45 * 60_000;
const SURELY_TAKEN_AHEAD_MS = 9 * 60_000;
/** Loki writes its times in whole seconds. */
const SECOND_MS = 1000;

const BEHIND = /too old|too far behind|out of order/;
const AHEAD = /too new/;

export function isAboutTime(complaint: string): boolean {
  return BEHIND.test(complaint) || AHEAD.test(complaint);
}

function timesAfter(words: string, complaint: string): number[] {
  const named = complaint.matchAll(new RegExp(`${words}: ([\\d-]+T[\\d:.]+(?:Z|[+-][\\d:]+))`, "g"));
  return [...named].map(([, time]) => Date.parse(time!)).filter(Number.isFinite);
}

function countBehind(records: readonly LogRecord[], complaint: string, serverNow: number): number {
  if (!BEHIND.test(complaint)) return 0;
  const [, ignored, total] = /total ignored: (\d+) out of (\d+)/.exec(complaint) ?? [];
  if (Number(total) === records.length) return Number(ignored);
  const countBefore = (limit: number): number => records.filter(({ time }) => time < limit).length;
  const limits = timesAfter("oldest acceptable timestamp is", complaint);
  if (limits.length === 0) return countBefore(serverNow - SURELY_TAKEN_BEHIND_MS) || records.length;
  return countBefore(Math.max(...limits)) || countBefore(Math.max(...limits) + SECOND_MS);
}

/** `records` are those of one push, oldest first. */
export function refusedForTime(records: readonly LogRecord[], complaint: string, serverNow: number): LogRecord[] {
  const behind = countBehind(records, complaint, serverNow);
  const named = timesAfter("timestamp too new", complaint);
  const aheadFrom = named.length > 0 ? Math.min(...named) : serverNow + SURELY_TAKEN_AHEAD_MS;
  const hasAhead = AHEAD.test(complaint);
  return records.filter(({ time }, index) => index < behind || (hasAhead && time >= aheadFrom));
}
