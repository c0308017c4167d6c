import { parseDuration } from "./units.js";

export const TIME_FORMS = 'Write it like 2026-03-05T14:00:00Z, "2026-03-05 14:00", 10m (ago), today or yesterday.';

const DATE_TIME = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?\s*(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** A moment as people write it, in Unix milliseconds. Without a zone it is local time. */
export function parseTime(written: string, now: number): number | undefined {
  const text = written.trim().toLowerCase();
  const daysAgo = ["today", "yesterday"].indexOf(text);
  if (daysAgo >= 0) {
    const midnight = new Date(new Date(now).setHours(0, 0, 0, 0));
    return midnight.setDate(midnight.getDate() - daysAgo);
  }
  const agoMs = text === "now" ? 0 : parseDuration(text.replace(/\s*ago$/, ""));
  if (agoMs !== undefined) return now - agoMs;
  const [, year, month, day, minutes = "00:00", seconds = ":00", zone = ""] = DATE_TIME.exec(text.toUpperCase()) ?? [];
  // Date.parse would turn 30 February into 2 March.
  if (new Date(Date.UTC(Number(year), Number(month) - 1, Number(day))).getUTCDate() !== Number(day)) return undefined;
  const time = Date.parse(`${year}-${month}-${day}T${minutes}${seconds}${zone.length === 3 ? `${zone}:00` : zone}`);
  return Number.isNaN(time) ? undefined : time;
}
