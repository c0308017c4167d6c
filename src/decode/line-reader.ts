/**
 * Reads one line by the source's profile, or under `auto` by whichever fits, and follows a change of format. This is
 * the one place where prefixes are taken off: layer by layer, until a grammar fits or none is left.
 */
import type { Draft } from "../record/record.js";
import type { Catalogue } from "./catalogue.js";
import type { Markable } from "./markers.js";
import { findPrefix, type Prefix } from "./prefixes.js";
import { isOrExtends, type Grammar, type Rules } from "./rules.js";

export interface Line extends Markable {
  /** What the device itself printed, after any prefixes. */
  text: string;
  rules: Rules;
  /** Undefined when `text` fits none. */
  grammar: Grammar | undefined;
  /** The host and tag of a syslog header before it. Lines of different senders have nothing to do with each other. */
  sender: string | undefined;
}

const MAX_PREFIXES = 6;
/** After a date, what only a syslog header has. */
const SURE_TAG = /^(?:\S{1,255} )?(?:kernel|[^\s[]{1,128}\[\d{1,10}\]): /;

export class LineReader {
  /** The profile in use. */
  current: Rules;
  onChange: ((name: string) => void) | undefined;
  /** One line of another format is often a payload. Two in a row are a change. */
  #rival: Rules | undefined;
  /** A date has stood right before a device's line. So what follows a date is no host and tag, whatever it looks like. */
  #hasBareDates = false;

  constructor(private readonly catalogue: Catalogue) {
    this.current = catalogue.first;
  }

  get isSettled(): boolean {
    return !this.catalogue.isAutomatic || this.current !== this.catalogue.first;
  }

  /** `original` is the text before redaction, which can break the syntax of JSON or logfmt. */
  read(text: string, original: string): Line {
    const { grammars, dumps, banners } = this.current;
    if (!this.catalogue.isAutomatic && grammars.length + dumps.length + banners.length === 0) return this.#free(text);
    const line = this.#readLayers(text, original, 0, false);
    line.printed = text;
    return line.grammar ? line : (this.#tryPasted(text, original) ?? line);
  }

  /** Reads a piece of a line's `text` as a line of its own, behind the same prefixes. */
  readPiece({ printed, text }: Line, piece: string): Line {
    const whole = printed.endsWith(text) ? printed.slice(0, printed.length - text.length) + piece : piece;
    return this.read(whole, whole);
  }

  /** A profile stays when it extends the other one: ESPHome is still ESPHome when its ROM speaks. */
  follow(rules: Rules): void {
    if (!isOrExtends(this.current, rules)) this.#choose(rules);
  }

  /** A log that was copied from a web page has no-break spaces. */
  #tryPasted(text: string, original: string): Line | undefined {
    if (!text.includes("\u00a0")) return undefined;
    const line = this.read(text.replaceAll("\u00a0", " "), original.replaceAll("\u00a0", " "));
    return line.grammar && line;
  }

  #readLayers(text: string, original: string, depth: number, isWrapped: boolean): Line {
    let line = this.#parse(text, original, isWrapped && this.current.hasSyslogFraming ? undefined : this.current);
    if (line?.grammar!.wraps && this.#isOnlyDated(text)) line = undefined;
    if (line && !isWrapped) this.#notice(line.rules);
    if (depth === MAX_PREFIXES) return line ?? this.#free(text);
    if (line?.grammar!.wraps) return wrap(line, this.#readLayers(line.body, line.body, depth + 1, true));
    // A grammar that takes nothing off may have matched a prompt.
    if (line && line.body.length < text.length) return line;
    const prefix = findPrefix(text);
    if (!prefix || (line && prefix.prompt === undefined)) return line ?? this.#free(text);
    const inner = this.#readLayers(text.slice(prefix.length), original.slice(prefix.length), depth + 1, isWrapped);
    if (prefix.stamp !== undefined && !isWrapped && !this.#hasBareDates) this.#hasBareDates = this.#isKnown(inner);
    return behind(prefix, text, inner);
  }

  #parse(text: string, original: string, current: Rules | undefined): Line | undefined {
    const own = current && parse(current, current.grammars, true, text, original);
    if (own) return own;
    // Redaction may have taken the first key of a logfmt line.
    const candidates = this.catalogue.fitting(text);
    for (const rules of text === original ? candidates : [...candidates, ...this.catalogue.fitting(original)]) {
      const line = rules === current ? undefined : parse(rules, rules.ownGrammars, false, text, original);
      if (line) return line;
    }
    return undefined;
  }

  #free(text: string): Line {
    const draft: Draft = { level: "info", message: text, logger: undefined, properties: undefined };
    return lineOf(text, draft, this.current, undefined);
  }

  /** Tells "DATE assert failed: …" from "DATE gw1 cron: …". */
  #isOnlyDated(text: string): boolean {
    const prefix = this.catalogue.first.hasSyslogFraming || text.startsWith("<") ? undefined : findPrefix(text);
    if (prefix?.stamp === undefined) return false;
    const rest = text.slice(prefix.length);
    if (SURE_TAG.test(rest)) return (this.#hasBareDates = false);
    if (findPrefix(rest)?.staysOnText === false) return true;
    // Only the words that would pass for host and tag count: a marker further on may be in a real header's message.
    const isMarked = this.#isMarked(rest) && !this.#isMarked(rest.slice(1));
    return (this.#hasBareDates ||= isMarked || this.#parse(rest, rest, undefined) !== undefined);
  }

  #isKnown(line: Line): boolean {
    return line.sender === undefined && (line.grammar !== undefined || this.#isMarked(line.body));
  }

  #isMarked(text: string): boolean {
    const { first, marking } = this.catalogue;
    return [first, ...marking(text)].some((rules) => rules.markerSources && rules.mayBeMarked(text));
  }

  #notice(rules: Rules): void {
    if (rules === this.current) this.#rival = undefined;
    else if (this.catalogue.isAutomatic) {
      if (rules === this.#rival || this.current.grammars.length === 0 || isOrExtends(rules, this.current))
        this.#choose(rules);
      this.#rival = rules;
    }
  }

  #choose(rules: Rules): void {
    this.current = rules;
    this.onChange?.(rules.name);
  }
}

function lineOf(text: string, draft: Draft, rules: Rules, grammar: Grammar | undefined): Line {
  return { printed: text, text, body: draft.message, previous: "", draft, rules, grammar, sender: undefined };
}

function behind({ length, stamp, prompt, staysOnText }: Prefix, text: string, inner: Line): Line {
  const { draft } = inner;
  const isFree = !inner.grammar && inner.sender === undefined && length + draft.message.length === text.length;
  if (stamp !== undefined) {
    // Of two stamps, the inner one is nearer to the device.
    const { host_time: device_time } = draft.properties ?? {};
    draft.properties = { ...(device_time !== undefined && { device_time }), ...draft.properties, host_time: stamp };
  } else if (isFree && (staysOnText || (prompt !== undefined && draft.message === ""))) draft.message = text;
  else if (prompt !== undefined) draft.properties = { ...draft.properties, prompt };
  return inner;
}

/** A header's record stands as it is, unless the line in its message has a level or a logger to put in their place. */
function wrap({ draft: header }: Line, inner: Line): Line {
  const { draft, grammar } = inner;
  if (grammar?.hasLevel || inner.sender !== undefined) {
    const tag = draft.logger !== undefined && header.logger !== undefined && { syslog_tag: header.logger };
    draft.logger ??= header.logger;
    draft.properties = { ...header.properties, ...tag, ...draft.properties };
  } else {
    if (grammar) header.properties = { ...header.properties, ...draft.properties };
    inner.draft = header;
  }
  const host = header.properties?.hostname;
  inner.sender = `${typeof host === "string" ? host : ""} ${header.logger} ${inner.sender}`;
  return inner;
}

function parse(
  rules: Rules,
  grammars: readonly Grammar[],
  isChosen: boolean,
  text: string,
  original: string,
): Line | undefined {
  for (const grammar of grammars) {
    // Fields are redacted one by one later, so these can be read from the original.
    const draft = grammar.isStructured
      ? parseStructured(grammar, isChosen, text, original)
      : grammar.parse(text, isChosen);
    if (draft) return lineOf(text, draft, rules, grammar);
  }
  return undefined;
}

function parseStructured(grammar: Grammar, isChosen: boolean, redacted: string, original: string): Draft | undefined {
  const draft = grammar.parse(redacted, isChosen);
  if (draft || redacted === original) return draft;
  const intact = grammar.parse(original, isChosen);
  return intact?.message === original ? { ...intact, message: redacted } : intact;
}
