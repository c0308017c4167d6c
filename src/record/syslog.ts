/** The two halves of a syslog priority (RFC 5424, section 6.2.1), for reading and for writing. */
import type { Level } from "./level.js";

/** In the order of their numbers. */
export const FACILITIES = [
  ..."kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock".split(" "),
  ...Array.from({ length: 8 }, (_, index) => `local${index}`),
];

// Neither table follows from the other: syslog has no trace, and three severities that are fatal.
export const LEVEL_BY_SEVERITY: readonly Level[] = [
  "fatal",
  "fatal",
  "fatal",
  "error",
  "warn",
  "info",
  "info",
  "debug",
];
export const SEVERITY_BY_LEVEL: Record<Level, number> = { trace: 7, debug: 7, info: 6, warn: 4, error: 3, fatal: 2 };
