/** A YAML file, parsed, with the means to say on which line a problem stands. */
import { readFileSync } from "node:fs";
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type Document } from "yaml";
import type * as z from "zod";
import { errorCode, errorMessage, UsageError } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { printable } from "../record/printable.js";
import { wordProblem, type Step } from "./problem-text.js";
import { canonical, findWord, memberNamed, suggest } from "./suggest.js";
import { explainSyntax, findLooseAlias, findSlips, SPECIAL_START } from "./syntax.js";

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

export class ConfigDocument {
  value: unknown;
  /** As it was read. Undefined when it did not come from a file. */
  bytes: Buffer | undefined;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  readonly #text: string;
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
    this.#text = text;
    // The parser's warnings would go to stderr, and they quote the file.
    this.#document = parseDocument(text, {
      lineCounter: this.#lines,
      prettyErrors: false,
      merge: true,
      logLevel: "error",
    });
    const noBreakAt = text.includes("\u00a0") ? text.search(MISPLACED_NO_BREAK_SPACE) : -1;
    this.#hints = noBreakAt < 0 ? [] : [`${this.#place(noBreakAt)}: ${NO_BREAK_SPACE_PROBLEM}`];
    // What follows a syntax error is mostly its echo.
    const [first] = this.#document.errors;
    if (first) {
      const { line, col } = this.#lines.linePos(first.pos[0]);
      const cause = explainSyntax(first, text.split("\n")[line - 1] ?? "", col);
      throw new ConfigError([...this.#hints, `${this.#place(first.pos[0])}: ${cause}`]);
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
      const offset = findLooseAlias(this.#document);
      throw new ConfigError([
        offset === undefined
          ? `${file}: ${errorMessage(error)}. Check its aliases (*name) and merges (<<).`
          : `${this.#place(offset)}: this alias has no anchor before it. ${SPECIAL_START}`,
      ]);
    }
  }

  /** Mistakes that YAML takes, and reads in another way than was meant. */
  slips(): Problem[] {
    return findSlips(this.#document, this.#text).map((slip) => ({ ...slip, isTolerated: true }));
  }

  /** Throws the problems, if there are any. */
  report(problems: readonly Problem[]): void {
    if (problems.length > 0) throw new ConfigError([...this.#hints, ...this.describe(problems)]);
  }

  /** A line for each problem, in the order of the file. None repeats what may be a secret. */
  describe(problems: readonly Problem[]): string[] {
    return problems
      .map(({ path, message }) => ({ message, ...this.#follow(path) }))
      .sort((a, b) => a.offset - b.offset)
      .map(({ offset, steps, message }) => `${this.#place(offset)}: ${wordProblem(steps, message, this.value)}`);
  }

  #place(offset: number): string {
    const { line, col } = this.#lines.linePos(offset);
    return `${this.file}:${line}:${col}`;
  }

  /** The offset is that of the deepest key on the path that the file has. */
  #follow(path: KeyPath): { offset: number; steps: Step[] } {
    let node: unknown = this.#document.contents;
    let value = this.value;
    let offset = 0;
    const steps = path.map((key): Step => {
      const pairs = isMap(node) ? node.items : [];
      const named = (same: (key: string) => boolean): (typeof pairs)[number] | undefined =>
        pairs.find(({ key }) => isScalar(key) && same(String(key.value)));
      const pair = named((name) => name === key) ?? named((name) => canonical(name) === canonical(String(key)));
      // A list of one item needs no brackets.
      if (key !== 0 || Array.isArray(value)) {
        node = isSeq(node) ? node.items[Number(key)] : pair?.value;
        value = isObject(value) && Object.hasOwn(value, key) ? value[String(key)] : memberNamed(value, String(key));
      }
      const marker = pair?.key ?? node;
      if (isNode(marker)) offset = marker.range?.[0] ?? offset;
      const source =
        isScalar(node) && node.type === "PLAIN" && node.range ? this.#text.slice(node.range[0], node.range[1]) : "";
      return { key, value, isBare: value === null && !pair?.value, overrun: source.split("\n").slice(1) };
    });
    return { offset, steps };
  }
}
