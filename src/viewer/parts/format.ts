import { printable } from "../../record/printable.js";
import { zone } from "../state/settings.js";

const MAX_ONE_LINE_CHARACTERS = 100;
const counts = new Intl.NumberFormat("en");

export const formatCount = (count: number): string => counts.format(count);

/** Like ISO 8601, in the chosen zone and without saying which. */
function wallClock(time: number | string): string {
  const date = new Date(time);
  const offsetMs = zone.value === "utc" ? 0 : date.getTimezoneOffset() * 60_000;
  return new Date(date.getTime() - offsetMs).toISOString();
}

export const formatDay = (time: number | string): string => wallClock(time).slice(0, -14);
export const formatClock = (time: number | string): string => wallClock(time).slice(-13, -1);
export const formatMoment = (time: number | string): string =>
  `${formatDay(time)} ${formatClock(time).replace(".000", "")}`;

export function formatUptime(seconds: number): string {
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days}d ${hours}h`;
  return hours ? `${hours}h ${minutes}m` : `${minutes}m ${seconds % 60}s`;
}

export function formatValue(value: unknown): string {
  return printable(typeof value === "string" ? value : JSON.stringify(value));
}

/** On one line where that is short, and else with an item or a member to a line. */
export function formatLongValue(value: unknown): string {
  const text = formatValue(value);
  if (typeof value !== "object" || text.length <= MAX_ONE_LINE_CHARACTERS) return text;
  return Array.isArray(value) ? value.map(formatValue).join("\n") : printable(JSON.stringify(value, undefined, 2));
}
