/** The usual spellings of a date with its time, as patterns that suit both V8 and RE2. */

const MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)";
const WEEKDAY = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)";
/** Only common names, since any other word in capitals may be a level or the message. */
const ZONE = String.raw`(?:Z| ?[+-]\d\d:?\d\d|[+-]\d\d| (?:UTC|GMT|[CEW]ES?T|[CEMP][DS]T|[ABIJK]ST|AE[DS]T|MSK))`;

export const TIME = String.raw`\d\d:\d\d:\d\d(?:[.:]\d{1,9}|,\d{3,9})?`;

const NUMERIC = String.raw`(?:\d{4}[-/]\d\d[-/]\d\d|\d\d[./]\d\d[./]\d{4})[ T_]${TIME}${ZONE}?`;
const WORDED = String.raw`(?:\d{4} )?${MONTH} [ \d]?\d (?:\d{4} )?${TIME}${ZONE}?`;

export const DATE = String.raw`(?:${NUMERIC}|${WORDED}|${WEEKDAY} (?:${NUMERIC}|${WORDED}(?: \d{4})?))`;

/** A profile's pattern says `{{date}}` for any of them. */
export const withDates = (source: string): string => source.replaceAll("{{date}}", DATE);
