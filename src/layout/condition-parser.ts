/** Reads a condition, such as `level >= LogLevel.Warn and contains(message, 'timeout')`, into closures. */
import { suggest } from "../config/suggest.js";
import type { Source } from "../config/variables.js";
import { LEVEL_RANK } from "../record/level.js";
import { compare, kindOf, LEVEL_NAMES, levelOrdinal, type Kind } from "./comparison.js";
import type { Argument, Condition, LayoutRecord } from "./definition.js";
import { FUNCTIONS } from "./functions.js";
import type { Compilation } from "./layout-parser.js";

interface Expression {
  /** Unknown for a function's result. A level is held as its ordinal. */
  kind?: Kind;
  evaluate: Argument;
}

const TOKEN = /\s*('(?:[^']|'')*'(?!')|\d+(?:\.\d+)?(?![\w.])|[A-Za-z_][\w-]*|[=!<>]=|<>|&&|\|\||\S|$)/y;
const LARGEST_INTEGER = 2 ** 31;

const COMPARISONS = new Map<string, (order: number) => boolean>([
  ["==", (order) => order === 0],
  ["=", (order) => order === 0],
  ["!=", (order) => order !== 0],
  ["<>", (order) => order !== 0],
  ["<", (order) => order < 0],
  ["<=", (order) => order <= 0],
  [">", (order) => order > 0],
  [">=", (order) => order >= 0],
]);

export function ordinalOf({ level = "info" }: LayoutRecord): number {
  return level === "off" ? LEVEL_NAMES.length - 1 : LEVEL_RANK[level];
}

function constant(kind: Kind, value: unknown): Expression {
  return { kind, evaluate: Object.assign(() => value, { constant: value }) };
}

const WORDS = new Map<string, Expression>([
  ["true", constant("boolean", true)],
  ["false", constant("boolean", false)],
  ["null", constant("string", null)],
  ["level", { kind: "level", evaluate: ordinalOf }],
  ["logger", { kind: "string", evaluate: (record) => record.logger ?? record.source ?? "" }],
  ["message", { kind: "string", evaluate: (record) => record.message ?? "" }],
  ["exception", { kind: "string", evaluate: (record) => record.exception || null }],
  ["source", { kind: "string", evaluate: (record) => record.source ?? "" }],
  ["event", { kind: "string", evaluate: (record) => record.event ?? null }],
]);

function truthOf({ evaluate }: Expression, record: LayoutRecord): boolean {
  const value = evaluate(record);
  if (typeof value !== "boolean") throw new TypeError("true or false is needed here");
  return value;
}

export class ConditionParser {
  #token = "";
  #at = 0;

  constructor(
    private readonly source: Source,
    private readonly compilation: Compilation,
  ) {
    this.#advance();
  }

  readCondition(): Condition {
    const expression = this.#readOr();
    if (this.#token !== "") this.#failHere("the condition was complete before this. Join tests with `and` or `or`.");
    const evaluate = (record: LayoutRecord): boolean | undefined => {
      try {
        return truthOf(expression, record);
      } catch {
        return undefined;
      }
    };
    const isTest = (expression.kind ?? "boolean") === "boolean";
    return Object.assign((record: LayoutRecord) => evaluate(record) === true, {
      text: this.source.text,
      isTest,
      evaluate,
    });
  }

  /** Gives the token that it leaves. */
  #advance(): string {
    const left = this.#token;
    TOKEN.lastIndex = this.#at + left.length;
    this.#token = TOKEN.exec(this.source.text)![1]!;
    this.#at = TOKEN.lastIndex - this.#token.length;
    return left;
  }

  #take(...tokens: string[]): boolean {
    const isThere = tokens.includes(this.#token.toLowerCase());
    if (isThere) this.#advance();
    return isThere;
  }

  #failHere(reason: string): never {
    return this.source.fail(this.#at, reason);
  }

  #readOr(): Expression {
    return this.compilation.nested(this.source, this.#at, () => {
      const terms = [this.#readAnd()];
      while (this.#take("or", "||")) terms.push(this.#readAnd());
      if (terms.length === 1) return terms[0]!;
      return { kind: "boolean", evaluate: (record) => terms.some((term) => truthOf(term, record)) };
    });
  }

  #readAnd(): Expression {
    const terms = [this.#readNot()];
    while (this.#take("and", "&&")) terms.push(this.#readNot());
    if (terms.length === 1) return terms[0]!;
    return { kind: "boolean", evaluate: (record) => terms.every((term) => truthOf(term, record)) };
  }

  #readNot(): Expression {
    if (!this.#take("not", "!")) return this.#readComparison();
    const term = this.compilation.nested(this.source, this.#at, () => this.#readNot());
    return { kind: "boolean", evaluate: (record) => !truthOf(term, record) };
  }

  #readComparison(): Expression {
    const left = this.#readOperand();
    const holds = COMPARISONS.get(this.#token);
    if (!holds) return left;
    const ordered = /^[<>]=?$/.test(this.#advance());
    const right = this.#readOperand();
    const evaluate = (record: LayoutRecord): boolean => {
      const a = left.evaluate(record) ?? null;
      const b = right.evaluate(record) ?? null;
      return holds(compare(a, left.kind ?? kindOf(a), b, right.kind ?? kindOf(b), ordered));
    };
    return { kind: "boolean", evaluate };
  }

  #readOperand(): Expression {
    if (this.#take("(")) {
      const inner = this.#readOr();
      return this.#take(")") ? inner : this.#failHere("a bracket is still open. Add `)`.");
    }
    if (this.#take("-")) return this.#readNumber(-1);
    if (/^\d/.test(this.#token)) return this.#readNumber(1);
    if (/^[a-z_]/i.test(this.#token)) return this.#readWord();
    if (this.#token === "'") return this.#failHere("this text has no closing quote. Inside a text, write ' as ''.");
    if (this.#token.startsWith("'")) return this.#readText();
    return this.#failHere(
      "a value is missing. Write one like level, 42 or '${event-properties:rssi}', in single quotes.",
    );
  }

  #readNumber(sign: number): Expression {
    const value = sign * Number(this.#token);
    const isWhole = !this.#token.includes(".");
    if (!/^\d/.test(this.#token) || /[\w.]/.test(this.source.text[this.#at + this.#token.length] ?? ""))
      this.#failHere("this is not a number. Write one like 42 or -1.5.");
    if (isWhole && (value >= LARGEST_INTEGER || value < -LARGEST_INTEGER))
      this.#failHere(`this is too large for an integer. Write ${this.#token}.0`);
    this.#advance();
    return constant(isWhole ? "integer" : "decimal", value);
  }

  #readText(): Expression {
    const start = this.#at + 1;
    const text = this.#advance().slice(1, -1).replaceAll("''", "'");
    const fail = (offset: number, reason: string): never =>
      this.source.fail(start + text.slice(0, offset).replaceAll("'", "''").length, reason);
    const layout = this.compilation.layoutFrom({ text, fail });
    return layout.isFixed
      ? constant("string", layout.fixedPrefix)
      : { kind: "string", evaluate: layout.alone ?? layout };
  }

  #readWord(): Expression {
    const at = this.#at;
    const word = this.#advance();
    if (this.#take("(")) return this.#readCall(word, at);
    if (word.toLowerCase() === "loglevel" && this.#take(".")) {
      const ordinal = levelOrdinal(this.#token) ?? this.#failHere(`not a level. ${suggest(this.#token, LEVEL_NAMES)}`);
      this.#advance();
      return constant("level", ordinal);
    }
    const mend =
      levelOrdinal(word) === undefined
        ? `${suggest(word, [...WORDS.keys()])} Text goes in single quotes, and a property is '\${event-properties:${word}}'.`
        : `Write LogLevel.${word}.`;
    return WORDS.get(word.toLowerCase()) ?? this.source.fail(at, `"${word}" is not known. ${mend}`);
  }

  #readCall(name: string, at: number): Expression {
    const { functions = [], remote } = this.compilation.options;
    const known = remote ? FUNCTIONS : [...FUNCTIONS, ...functions];
    const definition = known.find((other) => other.name.toLowerCase() === name.toLowerCase());
    if (!definition) {
      const names = known.map((other) => other.name);
      return this.source.fail(at, `"${name}" is not a function. ${suggest(name, names)}`);
    }
    const args: Argument[] = [];
    while (!this.#take(")")) {
      if (args.length > 0 && !this.#take(",")) this.#failHere("`,` or `)` is missing.");
      const { kind, evaluate } = this.#readOr();
      args.push(kind === "level" ? (record) => LEVEL_NAMES[evaluate(record) as number] : evaluate);
    }
    const [least, most] = definition.arity;
    if (args.length < least || args.length > most) {
      const wanted = least === most ? least : `${least} to ${most}`;
      this.source.fail(at, `${definition.name} takes ${wanted} argument(s), not ${args.length}.`);
    }
    try {
      return { evaluate: definition.create(args, this.compilation) };
    } catch (error) {
      return this.source.fail(at, `${definition.name}: ${(error as Error).message}`);
    }
  }
}
