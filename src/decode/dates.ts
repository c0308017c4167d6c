/**
 * The usual spellings of a date with its time, as patterns that suit both V8 and RE2. V8 copies the code of what follows
 * a choice into each branch, so they offer few choices.
 */

export const TIME = String.raw`\d\d:\d\d:\d\d(?:[.,:]\d{1,9})?`;

const WEEKDAY = "[MTWFS][aehoru][deintu] ";
/** 2026-03-04, 2026/03/04, 04.03.2026 or 03/04/2026. */
const NUMERIC_DAY = String.raw`\d\d[\d./]\d[-/\d][\d./]\d[-/\d]\d\d[ T_]`;
const WORDED_DAY = String.raw`(?:\d{4} )?[JFMASOND][aceopu][bcglnprtvy] [ \d]?\d (?:\d{4} )?`;
/** A year or a zone. Only common names, since any other word in capitals may be a level or the message. */
const ENDING = String.raw`Z| ?[+-]\d\d:?\d\d| (?:UTC|GMT|[CEW]ES?T|[CEMP][SD]T|[BIJK]ST)\b| (?:19[7-9]|20\d)\d\b`;

export const DATE = `(?:${WEEKDAY})?(?:${NUMERIC_DAY}|${WORDED_DAY})${TIME}(?:${ENDING})?`;

/** A profile's pattern says `{{date}}` for any of them. */
export const withDates = (source: string): string => source.replaceAll("{{date}}", DATE);
