/** A source's `redact` patterns. They see each line as printed, and then each field of the record made from it. */
import { UNREAD_TEMPLATE } from "../firmware/message.js";
import { isObject } from "../record/from-json.js";
import { valueToJson } from "../record/json.js";
import type { Draft, Properties } from "../record/record.js";
import { REDACTED } from "./as-text.js";
import { withoutFiller } from "./filler.js";
import { escapeBytes, unescapeBytes, withoutEscapes } from "./lines.js";
import { loadLinearCompiler, type LinearPattern, type Span } from "./patterns.js";

function blankOut(text: string, spans: readonly Span[]): string {
  let result = "";
  let done = 0;
  for (const [start, end] of spans) {
    if (start >= done) result += text.slice(done, start) + REDACTED;
    done = Math.max(done, end);
  }
  return result + text.slice(done);
}

/** Found in one go: were they replaced in turn, a value like "red" would be found in the marks, and multiply them. */
function placesOf(values: readonly string[], text: string): Span[] {
  const spans: Span[] = [];
  for (const value of new Set(values))
    for (let at = 0; (at = text.indexOf(value, at)) !== -1; at += value.length) spans.push([at, at + value.length]);
  return inOrder(spans, text);
}

/** Without those that lie in a mark. */
function inOrder(spans: Span[], text: string): Span[] {
  const isDone = ([start, end]: Span): boolean => {
    const mark = text.slice(Math.max(0, end - REDACTED.length), start + REDACTED.length);
    return end - start <= REDACTED.length && mark.includes(REDACTED);
  };
  return spans.filter((span) => !isDone(span)).sort((a, b) => a[0] - b[0]);
}

/** A number or the like stays what it is, unless its text is changed. */
function mapTexts(value: unknown, change: (text: string) => string): unknown {
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change));
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapTexts(item, change)]));
  const changed = change(String(value));
  return changed === String(value) ? value : changed;
}

export class Redactor {
  static async create(sources: readonly string[]): Promise<Redactor> {
    const compile = await loadLinearCompiler();
    return new Redactor(sources.map((source) => compile(source)));
  }

  private constructor(private readonly patterns: readonly LinearPattern[]) {}

  text(text: string): string {
    const spans = this.#find(text);
    return spans.length === 0 ? text : blankOut(text, spans);
  }

  /** The escaped bytes of a line that held a secret. They go altogether unless they line up with its text. */
  raw(raw: string, line: string): string {
    const bytes = withoutFiller(withoutEscapes(unescapeBytes(raw).toString("latin1")));
    if (bytes.replace(/[\x80-\xff]/g, "\uFFFD") !== line) return REDACTED;
    return escapeBytes(Buffer.from(blankOut(bytes, this.#find(line)), "latin1"));
  }

  draft(draft: Draft): Draft {
    const hidden: string[] = [];
    let properties = draft.properties && this.#object(this.#withoutArguments(draft, draft.properties), hidden);
    // A value that was hidden for its key must not stay elsewhere: in a rendered message, or in the line's bytes.
    const withoutHidden = (text: string): string => blankOut(text, placesOf(hidden, text));
    if (properties && hidden.length > 0) {
      properties = mapTexts(properties, withoutHidden) as Properties;
      if (properties.raw !== undefined) properties.raw = REDACTED;
    }
    // What cannot be read yet cannot be searched for secrets.
    if (draft.template === UNREAD_TEMPLATE) delete properties?.frame;
    return {
      ...draft,
      message: this.text(withoutHidden(draft.message)),
      logger: draft.logger && this.text(draft.logger),
      template: draft.template && this.text(draft.template),
      exception: draft.exception && this.text(withoutHidden(draft.exception)),
      properties,
    };
  }

  /** A secret in a rendered message is also among the values that it was rendered from. */
  #withoutArguments({ message, template }: Draft, properties: Properties): Properties {
    if (template === undefined) return properties;
    const secrets = this.#find(message).map((span) => message.slice(...span));
    const hide = (text: string): string => {
      // A pattern often stops at the first space.
      const [word] = text.trim().split(" ", 1);
      return word && secrets.some((secret) => secret.includes(word)) ? REDACTED : text;
    };
    const isArgument = (key: string): boolean => /^(?:args|(?:arg)?\d+)$/.test(key) || template.includes(key);
    return Object.fromEntries(
      Object.entries(properties).map(([key, value]) => [key, isArgument(key) ? mapTexts(value, hide) : value]),
    );
  }

  #find(text: string): Span[] {
    return inOrder(
      this.patterns.flatMap((pattern) => pattern.spans(text)),
      text,
    );
  }

  #object(object: Properties, hidden: string[]): Properties {
    return Object.fromEntries(
      Object.entries(object).map(([key, value]) => [this.text(key), this.#value(key, value, hidden)]),
    );
  }

  #value(key: string, value: unknown, hidden: string[]): unknown {
    if (value === undefined || value === null) return value;
    const isScalar = typeof value !== "object";
    const text = typeof value === "string" ? value : valueToJson(value);
    const cleaned = isScalar ? this.text(text) : text;
    const json = typeof value === "string" ? valueToJson(cleaned) : cleaned;
    const spellings = [
      [`${key}=`, cleaned],
      [`${key}=`, json],
      [`"${key}":`, json],
      [`"${key}": `, json],
    ] as const;
    // Some patterns know a secret only by its key.
    const isNamed = spellings.some(([name, written]) =>
      this.#find(name + written).some(([start, end]) => end > name.length && start <= name.length + (isScalar ? 1 : 0)),
    );
    if (isNamed && text.length >= 3 && text !== REDACTED && hidden.length < 64) hidden.push(text);
    if (isNamed) return REDACTED;
    if (isScalar) return cleaned === text ? value : cleaned;
    return Array.isArray(value)
      ? value.map((item) => this.#value(key, item, hidden))
      : this.#object(value as Properties, hidden);
  }
}
