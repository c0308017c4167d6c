/**
 * A path with `${…}` in it. Each value is cleaned before it goes in, so whatever a record holds, the result lies below
 * the folder that the config spells out, is no hidden file, and fits the file system.
 */
import { createHash } from "node:crypto";
import { relative, resolve } from "node:path";
import type { Layout, Render } from "../../layout/index.js";
import { escapePattern } from "../../layout/pattern.js";
import type { Output } from "../../platform/own-output.js";
import { createRecord, type LogRecord } from "../../record/record.js";

/**
 * Fixed text, or a value. A passing value changes with time or count, like a date or a guid.
 * `peek` is a copy of `render`, for looks that must not move its counter or its cache.
 */
export type Piece = string | { render: Render; peek: Render; isPassing: boolean };

/** Stands for `{#}` in a rendered path. No value can hold it: control characters are cleaned out of values. */
export const MARK = "\u0001";

/** A name as rendered, and a pattern for its kin: the names that differ from it only by date, count or guid. */
export interface Name {
  text: string;
  kin: string;
}

/** File systems allow 255. The rest is room for an archive's number and for its note. */
const MAX_NAME_BYTES = 200;
const UNFIT = /[/\\\u0000-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;
const GUID = /[\da-f]{32}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;
/** Two records of one device that differ in every field of the date, and in their number. */
const SAMPLES = [Date.UTC(2021, 1, 1, 1, 1, 1, 1), Date.UTC(2032, 9, 22, 22, 22, 22, 222)].map((time, index) =>
  createRecord({ level: "info", message: "m" }, "s", time, "h", "j", index + 1),
);

/** Finds the passing values by trying them. It tries copies, because counters and caches remember. */
export function toPieces(compile: () => Layout): Piece[] {
  const [used, fresh] = [compile().parts as Render[], compile().parts as Render[]];
  return compile().parts.map((part, at) => {
    if (typeof part === "string") return part;
    const values = new Set([...SAMPLES.map((sample) => used[at]!(sample)), fresh[at]!(SAMPLES[1]!)]);
    return { render: part, peek: used[at]!, isPassing: values.size > 1 };
  });
}

function cleanName(name: string): string {
  const visible = name.replace(/^\.|^$/, "_");
  if (name.includes(MARK))
    return visible
      .split(MARK)
      .map((part) => shorten(part, MAX_NAME_BYTES / 2))
      .join(MARK);
  return shorten(visible, MAX_NAME_BYTES);
}

function shorten(visible: string, maxBytes: number): string {
  if (Buffer.byteLength(visible) <= maxBytes) return visible;
  const hash = createHash("sha256").update(visible).digest("hex").slice(0, 12);
  return `${[...visible].slice(0, 12).join("")}~${hash}~${[...visible].slice(-8).join("")}`;
}

/** No record chooses a trusted value, so the slashes of a date's format may make folders. */
function valueOf(piece: Piece, way: "render" | "peek"): Render {
  if (typeof piece === "string") return () => piece;
  const render = piece[way];
  return render.isTrusted ? render : (record) => render(record).replace(UNFIT, "_");
}

/** The pattern of any value that the piece might give at another moment. */
function kinOf(piece: Piece, value: string): string {
  if (typeof piece === "string" || !piece.isPassing) return escapePattern(value);
  return value
    .split(GUID)
    .map((between) => escapePattern(between).replace(/\d+/g, "\\d+"))
    .join(`(?:${GUID.source})`);
}

export class PathLayout {
  /** No rendered path leaves it. */
  readonly folder: string;
  /** For people. */
  readonly shown: string;
  readonly isFixed: boolean;
  /** Whether names come and go with time. */
  readonly isPassing: boolean;
  readonly #pieces: readonly Piece[];
  readonly #values: Render[];
  #last = { rendered: "/", path: "" };

  constructor(written: string, pieces: readonly Piece[], baseDir: string) {
    const firstValue = pieces.findIndex((piece) => typeof piece !== "string");
    this.isFixed = firstValue < 0;
    const start = (this.isFixed ? pieces : pieces.slice(0, firstValue)).join("");
    const nameStart = start.lastIndexOf("/") + 1;
    this.folder = resolve(baseDir, start.slice(0, nameStart));
    this.#pieces = [start.slice(nameStart), ...(this.isFixed ? [] : pieces.slice(firstValue))];
    this.#values = this.#pieces.map((piece) => valueOf(piece, "render"));
    this.isPassing = this.#pieces.some((piece) => typeof piece !== "string" && piece.isPassing);
    this.shown = this.isFixed ? resolve(baseDir, start) : written;
  }

  render(record: LogRecord): string {
    let rendered = "";
    for (const value of this.#values) rendered += value(record);
    if (rendered !== this.#last.rendered) this.#last = { rendered, path: this.#inFolder(this.#clean(rendered)) };
    return this.#last.path;
  }

  /** The file name of `path`, which `record` rendered to, with its kin. */
  nameOf(record: LogRecord, path = this.render(record)): Name {
    const text = path.slice(path.lastIndexOf("/") + 1);
    const whole = this.#wholeKin(record);
    const kin = whole.slice(whole.lastIndexOf("/") + 1);
    // A name that had to be cleaned as a whole has no kin but itself.
    return { text, kin: new RegExp(`^${kin}$`).test(text) ? kin : escapePattern(text) };
  }

  /** `path`, which `record` rendered to, with its kin in every folder. */
  outputOf(record: LogRecord, path: string): Output {
    const [name, pattern] = [relative(this.folder, path), this.#wholeKin(record)];
    return new RegExp(`^${pattern}$`).test(name) ? { folder: this.folder, pattern } : { folder: this.folder, name };
  }

  /** What it will write whatever the records hold, if they have no say in the path. */
  foreseenOutput(): Output | undefined {
    if (!this.#pieces.every((piece) => typeof piece === "string" || piece.isPassing)) return undefined;
    const { folder } = this;
    return this.isFixed ? { folder, name: this.#pieces.join("") } : { folder, pattern: this.#wholeKin(SAMPLES[1]!) };
  }

  #wholeKin(record: LogRecord): string {
    return this.isPassing ? this.#pieces.map((piece) => kinOf(piece, valueOf(piece, "peek")(record))).join("") : "";
  }

  #clean(rendered: string): string {
    return this.isFixed ? rendered : rendered.split("/").map(cleanName).join("/");
  }

  #inFolder(rest: string): string {
    return this.folder === "/" ? `/${rest}` : `${this.folder}/${rest}`;
  }
}
