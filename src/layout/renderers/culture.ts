/** The `culture` option. Intl is touched only when one is named. */
import type { DateNames } from "../../record/date-format.js";

export const CULTURE = { type: "text" } as const;

function localeOf(culture: string | undefined): string | undefined {
  if (!culture?.trim() || /^\s*invariant(culture)?\s*$/i.test(culture)) return undefined;
  try {
    if (Intl.DateTimeFormat.supportedLocalesOf(culture).length > 0) return culture;
  } catch {
    // A malformed name gets the same answer as an unknown one.
  }
  throw new Error(`"${culture}" is not a culture that this build knows. Write one like de-DE, or leave it out.`);
}

export function dateNamesIn(culture: string | undefined): DateNames | undefined {
  const locale = localeOf(culture);
  if (!locale) return undefined;
  // The year 2023 began on a Sunday.
  const names = (options: Intl.DateTimeFormatOptions): string[] => {
    const format = new Intl.DateTimeFormat(locale, { ...options, timeZone: "UTC", calendar: "gregory" });
    return Array.from({ length: options.month ? 12 : 7 }, (_, index) =>
      format.format(options.month ? Date.UTC(2023, index) : Date.UTC(2023, 0, 1 + index)),
    );
  };
  return {
    months: names({ month: "long" }),
    shortMonths: names({ month: "short" }),
    days: names({ weekday: "long" }),
    shortDays: names({ weekday: "short" }),
  };
}

/** Gives a function that swaps an invariant number's separators for the culture's. */
export function separatorsIn(culture: string | undefined): ((number: string) => string) | undefined {
  const locale = localeOf(culture);
  if (!locale) return undefined;
  const parts = new Intl.NumberFormat(locale).formatToParts(1_000_000.5);
  const separator = (mark: string): string =>
    parts.find(({ type }) => type === (mark === "." ? "decimal" : "group"))?.value ?? mark;
  return (number) => number.replace(/[.,]/g, separator);
}
