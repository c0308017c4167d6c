/** What rotation does to a file's name. */
import { basename } from "node:path";

const PACKED = /\.(gz|xz|bz2|zst|lz4|lzma|zip|Z|br|lz|lzo|7z)$/;
const SUFFIX = /^([._-](\d[\d._T-]*|old|bak)|~)$/;
/** What logrotate's `dateformat` gives. With nothing to set it off from the name, it must begin as a year or an epoch does. */
const DATE = String.raw`(?:[._-]\d{4}|(?:19|20)\d\d|1\d{3})[\d._:+TW-]{3,}\dh?|[._-]\d\d-\d\d-\d\d[\d._:T-]*`;
/** Before an extension, a small number counts only after a dot: worker-1.log is no archive of worker.log. */
const STAMP = new RegExp(String.raw`^(?:\.\d+|${DATE})(?<extensions>(?:\.[a-zA-Z]\w*)*)$`);
const DATE_IN_NAME = /(?<!\d)((19|20)\d\d[._-]?W?\d\d|1\d{9})([\d._:T-]*\d)?/;
const SERIAL = /^([a-z\d]|[a-f\d]{4,})$/i;
/** A month or a weekday, as strftime spells them in English. */
const DATE_WORD =
  /(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sep(tem)?|oct(o)?|nov(em)?|dec(em)?)(ber)?|(mon|tue(s)?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)(?![a-z])/gi;
const NUMBER = /(?<![a-z\d])(?=[a-f]*\d)[a-f\d]{6,}(?![a-z\d])|\d+/gi;

export type Packing = "none" | "gzip" | "other";

export function packingOf(name: string): Packing {
  return name.endsWith(".gz") ? "gzip" : PACKED.test(name) ? "other" : "none";
}

export function unpackedName(name: string): string {
  return name.replace(PACKED, "");
}

/** The names that this one may be rotated from: app.log for app.log.1, app.log-20260305.gz, app.1.log or app.log.1.old. */
export function originsOf(name: string): string[] {
  const plain = unpackedName(name);
  const origins = plain === name ? [] : [plain];
  for (const { index } of plain.matchAll(/(?<=.)[._~-]|(?<=[^\d._-])\d/g)) {
    const [stem, rest] = [plain.slice(0, index), plain.slice(index)];
    if (SUFFIX.test(rest)) origins.push(stem);
    const extensions = STAMP.exec(rest)?.groups?.extensions;
    if (extensions === undefined) continue;
    origins.push(stem + extensions);
    // The last may come from `addextension` or `compressext`, but app.1.log is no archive of a program named app.
    const own = stem + extensions.replace(/\.\w+$/, "");
    if (!extensions.endsWith(".log") || stem.includes(".")) origins.push(own);
  }
  return [...new Set(origins)];
}

/** What the names of a program's dated files have in common. No file can have it for a name. */
export function seriesOf(name: string): string | undefined {
  return DATE_IN_NAME.test(name) ? unpackedName(name).replace(DATE_IN_NAME, "/") : undefined;
}

/** Puts the older first: the higher of two small numbers, and the earlier of two dates. */
export function compareByName(a: string, b: string): number {
  const [numberA, numberB] = [a, b].map((name) => /\.(\d{1,3})(?:\.[a-z]\w*)*$/i.exec(name)?.[1]);
  return numberA && numberB ? Number(numberB) - Number(numberA) : unpackedName(a) < unpackedName(b) ? -1 : 1;
}

/** The names that this one adds words and a number to, longest first: app.log for app.log-week03 or app.day05.log. */
export function looseOriginsOf(name: string): string[] {
  const plain = unpackedName(name);
  const extension = /\.[a-z]+$/i.exec(plain)?.[0];
  const beforeNumber = plain.slice(0, Math.max(0, plain.search(/\d\D*$/)));
  const stems = [...beforeNumber.matchAll(/(?<=.)[._-]/g)].map(({ index }) => plain.slice(0, index));
  return stems.reverse().flatMap((stem) => (extension ? [stem + extension, stem] : stem));
}

/** What a file's name has in common with those that differ only in their numbers and dates. */
export function shapeOf(path: string): string {
  return unpackedName(basename(path)).replace(NUMBER, "/").replace(DATE_WORD, "/");
}

/** Whether two names differ only in numbers, single letters or hexadecimal identifiers. */
export function isAlike(a: string, b: string): boolean {
  const [wordsA = [], wordsB = []] = [a, b].map((name) => unpackedName(name).match(/[a-z\d]+|./gi) ?? []);
  const areAlike = (one: string, other: string): boolean =>
    shapeOf(one) === shapeOf(other) || (one.length === other.length && SERIAL.test(one) && SERIAL.test(other));
  return wordsA.length === wordsB.length && wordsA.every((word, at) => areAlike(word, wordsB[at]!));
}
