/** Reads one line by the source's profile, or under `auto` by whichever fits, and follows a change of format. */
import type { Draft } from "../record/record.js";
import type { Catalogue } from "./catalogue.js";
import type { Grammar, Rules } from "./rules.js";

export interface Line {
  /** As printed, without terminal escapes. */
  text: string;
  /** What markers are matched against: the message, or else the text after any prefix. */
  body: string;
  draft: Draft;
  rules: Rules;
  /** Undefined when it fits none. */
  grammar: Grammar | undefined;
}

/** What is not the device's: noise from a power change, a byte-order mark, an RTT channel, a terminal's time stamp. */
const PREFIX =
  /^[\0\uFEFF\uFFFD]*(?:\d\d> ?)?(?:\[((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.:]\d{1,6})?)\] ?|(\d\d:\d\d:\d\d\.\d{3}) -?> )?/;

export class LineReader {
  /** The profile in use. */
  current: Rules;
  onChange: ((name: string) => void) | undefined;
  /** One line of another format is often a payload. Two in a row are a change. */
  #rival: Rules | undefined;

  constructor(private readonly catalogue: Catalogue) {
    this.current = catalogue.first;
  }

  get isSettled(): boolean {
    return this.catalogue.candidates.length === 0 || this.current !== this.catalogue.first;
  }

  /** `original` is the text before redaction, which can break the syntax of JSON or logfmt. */
  read(text: string, original: string): Line {
    const { current } = this;
    const own = this.#tryCurrent(text, text, original);
    if (own) return own;
    const draft: Draft = { level: "info", message: text, logger: undefined, properties: undefined };
    if (
      current.grammars.length + current.dumps.length + current.banners.length + this.catalogue.candidates.length ===
      0
    )
      return { text, body: text, draft, rules: current, grammar: undefined };
    const [prefix, bracketed, arrowed] = PREFIX.exec(text)!;
    const body = prefix ? text.slice(prefix.length) : text;
    if (prefix) {
      const rest = original.slice(prefix.length);
      const line = this.#tryCurrent(text, body, rest) ?? this.#tryOthers(text, body, rest);
      const hostTime = bracketed ?? arrowed;
      if (line && hostTime) line.draft.properties = { ...line.draft.properties, host_time: hostTime };
      if (line) return line;
    }
    const line = this.#tryOthers(text, text, original) ?? this.#tryPasted(text, original);
    return line ?? { text, body, draft, rules: current, grammar: undefined };
  }

  /** A log that was copied from a web page has no-break spaces. */
  #tryPasted(text: string, original: string): Line | undefined {
    if (!text.includes("\u00a0")) return undefined;
    const line = this.read(text.replaceAll("\u00a0", " "), original.replaceAll("\u00a0", " "));
    return line.grammar && line;
  }

  /** A profile stays when it extends the other one: ESPHome is still ESPHome when its ROM speaks. */
  follow(rules: Rules): void {
    for (let known: Rules | undefined = this.current; known; known = known.parent) if (known === rules) return;
    this.#choose(rules);
  }

  #choose(rules: Rules): void {
    this.current = rules;
    this.onChange?.(rules.name);
  }

  #tryCurrent(text: string, part: string, original: string): Line | undefined {
    const line = parse(this.current, this.current.grammars, true, text, part, original);
    if (line) this.#rival = undefined;
    return line;
  }

  #tryOthers(text: string, part: string, original: string): Line | undefined {
    // Redaction may have taken the first key of a logfmt line.
    if (part === original && !this.catalogue.mayFit(part)) return undefined;
    for (const rules of this.catalogue.candidates) {
      const line = rules === this.current ? undefined : parse(rules, rules.ownGrammars, false, text, part, original);
      if (!line) continue;
      if (rules === this.#rival || this.current.grammars.length === 0 || rules.parent === this.current)
        this.#choose(rules);
      this.#rival = rules;
      return line;
    }
    return undefined;
  }
}

function parse(
  rules: Rules,
  grammars: readonly Grammar[],
  isChosen: boolean,
  text: string,
  part: string,
  original: string,
): Line | undefined {
  for (const grammar of grammars) {
    // Fields are redacted one by one later, so these can be read from the original.
    const draft = grammar.isStructured
      ? parseStructured(grammar, isChosen, part, original)
      : grammar.parse(part, isChosen);
    if (draft) return { text, body: draft.message, draft, rules, grammar };
  }
  return undefined;
}

function parseStructured(grammar: Grammar, isChosen: boolean, redacted: string, original: string): Draft | undefined {
  const draft = grammar.parse(redacted, isChosen);
  if (draft || redacted === original) return draft;
  const intact = grammar.parse(original, isChosen);
  return intact?.message === original ? { ...intact, message: redacted } : intact;
}
