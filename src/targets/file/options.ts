import * as z from "zod";
import { lazy } from "../../config/lazy.js";
import {
  choice,
  flag,
  integer,
  optional,
  orDefault,
  readContext,
  refuse,
  scalar,
  section,
  size,
  verbatim,
  type Values,
} from "../../config/options.js";
import { batchOptions } from "../../delivery/options.js";
import { languageOptions } from "../../layout/config-options.js";
import { compileLayout } from "../../layout/index.js";
import { compileDateFormat } from "../../record/date-format.js";
import { findZone, UTC } from "../../record/zone.js";
import { ENCODINGS, LINE_ENDINGS } from "../text-encoding.js";
import { textOptions } from "../text-options.js";
import { MARK, PathLayout, toPieces, type Piece } from "./path-layout.js";
import { PERIODS } from "./periods.js";

const WRITTEN_MARK = /\{(#+)\}/g;

const keysOf = <Key extends string>(table: Record<Key, unknown>): Key[] => Object.keys(table) as Key[];

function readPieces(text: string): Piece[] {
  const pieces = toPieces(() => compileLayout(text, { ...languageOptions(), needsEnvironment: true }));
  const last = pieces.at(-1) ?? "";
  return typeof last === "string" && /(?:^|\/)\.{0,2}$/.test(last) && (last.includes("/") || pieces.length <= 1)
    ? refuse("names a folder. Add the file's name, like logs/${source}.log.")
    : pieces;
}

/** The fixed text, with a stand-in for each value. */
function outline(pieces: readonly Piece[]): string {
  return pieces.map((piece) => (typeof piece === "string" ? piece : "x")).join("");
}

function readPath(text: string): PathLayout {
  const pieces = readPieces(text);
  if (outline(pieces).match(WRITTEN_MARK)) refuse("holds {#}, which is for archives. Move it to archive.path.");
  return new PathLayout(text, pieces, readContext().baseDir);
}

function readArchivePath(text: string): { layout: PathLayout; digits: number } {
  const pieces = readPieces(text);
  const [mark, another] = outline(pieces).matchAll(WRITTEN_MARK);
  if (another) refuse("holds {#} twice. Write it once.");
  if (mark && outline(pieces).includes("/", mark.index)) refuse("holds {#} in a folder. Move it into the file's name.");
  const marked = pieces.map((piece) => (typeof piece === "string" ? piece.replace(WRITTEN_MARK, MARK) : piece));
  return { layout: new PathLayout(text, marked, readContext().baseDir), digits: mark?.[1]?.length ?? 1 };
}

function readDateFormat(format: string): string {
  return format.length < 2 || format.includes("/")
    ? refuse(`"${format}" cannot name a file. Write it like yyyy-MM-dd, with no slash.`)
    : format;
}

const archiveOptions = lazy(() =>
  section({
    path: optional(
      verbatim(
        "The archives' path, with {#} for the number or date. By default beside the file.",
        readArchivePath,
        "layout",
      ),
    ),
    above_size: optional(size("Archive before a record that would take the file above this size.")),
    every: orDefault(
      choice("Archive at the first record of another period. A weekday starts a week.", keysOf(PERIODS)),
      "none",
    ),
    on_start: orDefault(flag("Archive the last run's file."), false),
    on_start_above_size: optional(size("Archive the last run's file if it is above this size.")),
    numbering: orDefault(
      choice("What {#} stands for.", ["sequence", "rolling", "date", "date_and_sequence"]),
      "sequence",
    ),
    date_format: optional(scalar("The date in an archive's name. By default as fine as the period.", readDateFormat)),
    compress: orDefault(flag("Gzip each archive."), false),
    max_files: orDefault(integer("How many archives of each file to keep. 0 keeps all.", 0), 0),
    max_days: orDefault(integer("How many days to keep archives for. 0 keeps all.", 0), 0),
  }).transform((archive) => {
    const { zone: chosen = UTC } = languageOptions();
    const zone = typeof chosen === "string" ? findZone(chosen) : chosen;
    const date_format = archive.date_format ?? PERIODS[archive.every].dateFormat;
    const isNamedGzip = archive.path?.layout.shown.endsWith(".gz") ?? false;
    return {
      ...archive,
      date_format,
      compress: archive.compress || isNamedGzip,
      formatDate: compileDateFormat(date_format, zone),
      wallTime: (time: number) => time + zone.offsetMs(time),
    };
  }),
);

export const fileOptions = lazy(() => ({
  path: verbatim("The file to write. With a layout in it, records go to many files.", readPath, "layout"),
  ...textOptions(),
  archive: archiveOptions(),
  line_ending: z.preprocess(
    // YAML reads a bare null as no value, and here it is the zero byte.
    (written) => (written === null ? "null" : written),
    orDefault(choice("What follows each record, header and footer.", keysOf(LINE_ENDINGS)), "lf"),
  ),
  encoding: orDefault(choice("How text becomes bytes.", keysOf(ENCODINGS)), "utf-8"),
  create_dirs: orDefault(flag("Make missing folders."), true),
  keep_file_open: orDefault(flag("Keep files open between batches."), true),
  max_open_files: orDefault(integer("The most files kept open.", 1, 1000), 16),
  header_on_start: orDefault(flag("Write the header also into a file that is not empty."), false),
  footer_on_archive_only: orDefault(flag("Write no footer at shutdown."), false),
  delete_on_start: orDefault(flag("Delete the last run's file."), false),
  replace_on_each_write: orDefault(flag("Keep only the newest record in the file."), false),
  sync: orDefault(flag("Sync after each batch, at the cost of flash wear."), false),
  batch: batchOptions("100ms"),
}));

export type FileOptions = Values<ReturnType<typeof fileOptions>>;
export type ArchiveOptions = FileOptions["archive"];
