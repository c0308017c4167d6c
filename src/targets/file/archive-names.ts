/** The names of one file's archives: how to write one, and how to know one in a folder. */
import { dirname, extname, join } from "node:path";
import { escapePattern } from "../../layout/pattern.js";
import type { Output } from "../../platform/own-output.js";
import type { LogRecord } from "../../record/record.js";
import type { ArchiveOptions } from "./options.js";
import { MARK, type Name, type PathLayout } from "./path-layout.js";

export interface ArchiveName {
  path: string;
  number: number | undefined;
  /** The date as it stands in the name. */
  date: string | undefined;
  /** That date as wall-clock time, if it can be read back. */
  wall: number | undefined;
  /** False for kin: an archive of the file of another day, say. */
  isOwn: boolean;
  isCompressed: boolean;
}

const DATE_FIELDS = { y: "year", M: "month", d: "day", H: "hour", m: "minute", s: "second" } as Record<string, string>;

/** Matches what a date format gives, with a named group for each field in digits. */
function datePattern(format: string): string {
  const named = new Set<string>();
  return format.replace(
    /'([^']*)'|\\(.)|([yMdHhmsft])\3*|./g,
    (token, quoted?: string, escaped?: string, letter?: string) => {
      if (!letter) return escapePattern(quoted ?? escaped ?? token);
      if (/^(?:MMM|ddd|t)/.test(token)) return "[A-Za-z]+";
      const digits = token.length > 1 ? `\\d{${token.length}}` : "\\d\\d?";
      const field = DATE_FIELDS[letter];
      return field && !named.has(field) && named.add(field) ? `(?<${field}>${digits})` : digits;
    },
  );
}

function wallOf({ year, month, day, hour, minute, second }: Record<string, string | undefined>): number | undefined {
  if (!year || (day && !month)) return undefined;
  const [months, days, hours, minutes, seconds] = [month ?? 1, day ?? 1, hour ?? 0, minute ?? 0, second ?? 0].map(
    Number,
  );
  return Date.UTC(Number(year.padStart(4, "20")), months! - 1, days, hours, minutes, seconds);
}

function withoutGz({ text, kin }: Name): Name {
  return { text: text.replace(/\.gz$/, ""), kin: kin.replace(/\\\.gz$/, "") };
}

/** The parts before and after the mark. Without a mark, the parts before and from the extension. */
function split({ text, kin }: Name): [Name, Name] {
  const extension = extname(text);
  const [before = "", after = ""] = text.includes(MARK)
    ? text.split(MARK)
    : [text.slice(0, text.length - extension.length), extension];
  const kinAt = extension ? kin.lastIndexOf("\\.") : kin.length;
  const [kinBefore = "", kinAfter = ""] = text.includes(MARK)
    ? kin.split(MARK)
    : [kin.slice(0, kinAt), kin.slice(kinAt)];
  return [
    { text: before, kin: kinBefore },
    { text: after, kin: kinAfter },
  ];
}

export class ArchiveNames {
  readonly folder: string;
  /** `plain` is for an archive path without `{#}`: old.log, old.1.log, old.2.log… */
  readonly numbering: ArchiveOptions["numbering"] | "plain";
  readonly #before: string;
  readonly #after: string;
  readonly #own: RegExp;
  readonly #kin: RegExp;

  /** `record` is one that renders to `path`. */
  constructor(
    path: string,
    pathLayout: PathLayout,
    record: LogRecord,
    private readonly options: ArchiveOptions,
  ) {
    const layout = options.path?.layout;
    const pattern = layout?.render(record) ?? path;
    const name = layout ? withoutGz(layout.nameOf(record, pattern)) : pathLayout.nameOf(record, path);
    const [before, after] = split(name);
    const hasMark = name.text.includes(MARK);
    this.folder = dirname(pattern);
    this.numbering = layout && !hasMark ? "plain" : options.numbering;
    this.#before = before.text + (hasMark ? "" : ".");
    this.#after = after.text;
    const [number, date] = ["(?<number>\\d{1,15})", `(?<date>${datePattern(options.date_format)})`];
    const label = { date, date_and_sequence: `${date}\\.${number}`, rolling: number, sequence: number, plain: number };
    // Without a mark the bare name counts too: the first of plain numbering, or the file of an earlier day.
    const middle = hasMark ? label[this.numbering] : `(?:\\.${label[this.numbering]})?`;
    this.#own = new RegExp(`^${escapePattern(before.text)}${middle}${escapePattern(after.text)}(?<gz>\\.gz)?$`);
    this.#kin = new RegExp(`^${before.kin}${middle}${after.kin}(?<gz>\\.gz)?$`);
  }

  get output(): Output {
    return { folder: this.folder, pattern: this.#kin.source };
  }

  pathOf(number: number | undefined, date: string | undefined, isCompressed: boolean): string {
    const digits = number?.toString().padStart(this.options.path?.digits ?? 1, "0");
    const isBare = this.numbering === "plain" && number === 0;
    const start = isBare ? this.#before.slice(0, -1) : this.#before + [date, digits].filter(Boolean).join(".");
    return join(this.folder, start + this.#after + (isCompressed ? ".gz" : ""));
  }

  read(name: string): ArchiveName | undefined {
    const own = this.#own.exec(name);
    const fields = (own ?? this.#kin.exec(name))?.groups;
    return (
      fields && {
        path: join(this.folder, name),
        number: fields.number ? Number(fields.number) : this.numbering === "plain" ? 0 : undefined,
        date: fields.date,
        wall: wallOf(fields),
        isOwn: own !== null,
        isCompressed: fields.gz !== undefined,
      }
    );
  }
}
