/** A YAML file, parsed, with the means to say on which line a problem stands. */
import { readFileSync } from "node:fs";
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type Document, type YAMLError } from "yaml";
import type * as z from "zod";
import { errorCode, errorMessage, UsageError } from "../platform/errors.js";
import { printable } from "../record/printable.js";
import { canonical, findWord, suggest } from "./suggest.js";

export type KeyPath = readonly PropertyKey[];

export interface Problem {
  path: KeyPath;
  /** The cause, then the mend. */
  message: string;
  /** A released version ran with this mistake, so `run` only warns of it. It fails `check`. */
  isTolerated?: boolean;
}

export class ConfigError extends UsageError {
  constructor(lines: readonly string[]) {
    super("CONFIG_INVALID", printable(lines.join("\n")));
  }
}

/** Turns zod's issues into problems, below `at`. */
export function problemsOf(error: z.ZodError, at: KeyPath = []): Problem[] {
  return error.issues.flatMap((issue) => {
    const path = [...at, ...issue.path];
    if (issue.code !== "unrecognized_keys") return { path, message: issue.message };
    const known = issue.message.split(",");
    return issue.keys.map((key) => ({
      path: [...path, key.trim()],
      message: findWord(key, known)
        ? "is given twice, in two spellings. Remove one."
        : `unknown key. ${suggest(key, known)}`,
    }));
  });
}

function decodeText(bytes: Buffer): string {
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const even = bytes.subarray(0, bytes.length & ~1);
  const text = isBigEndian
    ? even.swap16().toString("utf16le")
    : isLittleEndian
      ? even.toString("utf16le")
      : bytes.toString();
  return text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
}

/** In a line's indentation, or beside the colon of its key. */
const MISPLACED_NO_BREAK_SPACE = /(?<=^[ -]*(?:[\w.-]+(?:: *)?)?)\u00a0/m;
const NO_BREAK_SPACE_PROBLEM =
  "this is a no-break space (U+00A0), as pasted from a web page, and YAML reads it as a letter. Replace each with a plain space.";

/** YAML's own words for these mistakes do not name the cause. */
function explainSyntax(error: YAMLError, line: string): string {
  if (error.code === "TAB_AS_INDENT" || /^ *\t/.test(line))
    return "this line is indented with a tab, which YAML does not allow. Use spaces.";
  if (line.startsWith("```")) return "this is a Markdown fence, not YAML. Remove it, and the one at the end.";
  if (error.code === "BAD_DQ_ESCAPE")
    return "inside double quotes, YAML reads a backslash itself. Use single quotes, or write \\\\.";
  if (error.code === "DUPLICATE_KEY") return "this key is given twice. Remove one.";
  if (line.replace(/(?<=[\s[{,])("(?:\\.|[^"\\])*"|'[^']*')/g, "").includes("${"))
    return 'an unquoted ${…} is read as YAML here, as it is inside { } or [ ], or beside ": ". Put the whole value in quotes.';
  return `${error.message}. Mend the YAML there: indent with spaces, and quote values that hold ": ", "{" or "#".`;
}

export class ConfigDocument {
  value: unknown;
  /** As it was read. Undefined when it did not come from a file. */
  bytes: Buffer | undefined;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  /** Told along with other problems only: inside a text of several lines it is no fault. */
  readonly #hints: string[];

  static read(file: string): ConfigDocument {
    let bytes: Buffer;
    try {
      bytes = readFileSync(file);
    } catch (error) {
      const cause =
        errorCode(error) === "ENOENT"
          ? "no such file. Name another with -c, or write one with `logferry init`."
          : `cannot read it: ${errorMessage(error)}. Check the path and its permissions.`;
      throw new ConfigError([`${file}: ${cause}`]);
    }
    return Object.assign(new ConfigDocument(file, decodeText(Buffer.from(bytes))), { bytes });
  }

  /** For a config that a program has built. */
  static of(name: string, value: unknown): ConfigDocument {
    return Object.assign(new ConfigDocument(name, ""), { value });
  }

  constructor(
    readonly file: string,
    text: string,
  ) {
    this.#document = parseDocument(text, { lineCounter: this.#lines, prettyErrors: false, merge: true });
    const noBreakAt = text.includes("\u00a0") ? text.search(MISPLACED_NO_BREAK_SPACE) : -1;
    this.#hints = noBreakAt < 0 ? [] : [`${this.#place(noBreakAt)}: ${NO_BREAK_SPACE_PROBLEM}`];
    // What follows a syntax error is mostly its echo.
    const [first] = this.#document.errors;
    if (first) {
      const line = text.split("\n")[this.#lines.linePos(first.pos[0]).line - 1] ?? "";
      throw new ConfigError([...this.#hints, `${this.#place(first.pos[0])}: ${explainSyntax(first, line)}`]);
    }
    visit(this.#document, {
      // YAML reads an empty `type:` as null, which is the name of a target.
      Pair(_, { key, value }, ancestors) {
        const isInComponent = ancestors.filter(isMap).length === 3;
        const isType = isInComponent && isScalar(key) && canonical(String(key.value)) === "type";
        const isEmpty = value === null || (isScalar(value) && value.value === null && !value.source);
        return isType && isEmpty ? visit.REMOVE : undefined;
      },
      // A number keeps its digits: 0403 and 1.10 are a vendor and a version.
      Scalar(_, node) {
        if (typeof node.value === "number" && node.source && node.source !== String(node.value))
          node.value = node.source;
      },
    });
    try {
      this.value = this.#document.toJS();
    } catch (error) {
      throw new ConfigError([`${file}: ${errorMessage(error)}. Quote a value that starts with "*".`]);
    }
  }

  /** Throws the problems, if there are any. */
  report(problems: readonly Problem[]): void {
    if (problems.length > 0) throw new ConfigError([...this.#hints, ...this.describe(problems)]);
  }

  /** A line for each problem, in the order of the file. */
  describe(problems: readonly Problem[]): string[] {
    return problems
      .map((problem) => ({ ...problem, offset: this.#offsetOf(problem.path) }))
      .sort((a, b) => a.offset - b.offset)
      .map(
        ({ offset, path, message }) =>
          `${this.#place(offset)}: ${path.map(String).join(".") || "the config"}: ${message}`,
      );
  }

  #place(offset: number): string {
    const { line, col } = this.#lines.linePos(offset);
    return `${this.file}:${line}:${col}`;
  }

  /** Of the deepest key on the path that the file has. */
  #offsetOf(path: KeyPath): number {
    let node: unknown = this.#document.contents;
    let offset = 0;
    for (const step of path) {
      const pairs = isMap(node) ? node.items : [];
      const named = (same: (key: string) => boolean): (typeof pairs)[number] | undefined =>
        pairs.find(({ key }) => isScalar(key) && same(String(key.value)));
      const pair = named((key) => key === step) ?? named((key) => canonical(key) === canonical(String(step)));
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const marker = pair?.key ?? node;
      if (isNode(marker)) offset = marker.range?.[0] ?? offset;
    }
    return offset;
  }
}
