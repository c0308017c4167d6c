/** Pigweed's pw_tokenizer: `$` and base64, anywhere in a line of text. */
import { isUtf8 } from "node:buffer";
import { setProperty } from "../../record/properties.js";
import type { Draft } from "../../record/record.js";
import { readMessage, type Message } from "./pigweed-message.js";
import { argumentProperties } from "./printf.js";
import { defineFormat, perTable, type Cutter, type FrameStream } from "./stream.js";
import type { PigweedTable } from "./tables.js";

const MAX_LINE_BYTES = 16_384;
const MAX_NESTING = 5;
/** For each line, since strings can hold each other's tokens. */
const MAX_EXPANDED_LENGTH = 65_536;
const MAX_COLLISIONS = 16;
const DOLLAR = 0x24;
/** After an optional domain comes a bare token in base 16, 10 or 8, or a message in base 64. */
const TOKEN =
  /\$(?:\{([\w:\s]{0,128})\})?(?:(?:16)?#([\da-fA-F]{8})|10#(\d{10})|8#([0-7]{11})|(?:64#)?((?:[\w+/-]{4})+(?:[\w+/-]{3}=|[\w+/-]{2}==)?))/g;
/** Looser, to take in a message that is damaged. */
const UNREAD_TOKEN = /\$(?:\{[\w:\s]{0,128}\})?(?:\d{0,2}#)?[\w+/=-]{8,}/g;
const COLOUR = /\x1b\[[\d;]{0,32}m/g;
/** What pw_assert's backends log before they halt. A line carries no level to tell by. */
const FAILURE = /^(?:Check fail(?:ed|ure)|Crash(?=: )|Assert failed|PW_ASSERT\(\)(?: or PW_DASSERT\(\))? failure)/;

/** By domain and token. Strings in use come first, then the most lately removed. */
const formatsOf = perTable(({ entries }: PigweedTable) => {
  const domains = new Map<string, Map<number, string[]>>();
  const lastUse = (removed: string): number => Date.parse(removed) || Number.MAX_SAFE_INTEGER;
  for (const [token, domain, text] of entries.toSorted((a, b) => lastUse(b[3]) - lastUse(a[3]))) {
    const tokens = domains.get(domain) ?? domains.set(domain, new Map()).get(domain)!;
    const known = tokens.get(token) ?? [];
    if (known.length < MAX_COLLISIONS && !known.includes(text)) tokens.set(token, [...known, text]);
  }
  return domains;
});

class Expansion {
  /** Those that stand in the line itself. */
  readonly messages: Message[] = [];
  #room = MAX_EXPANDED_LENGTH;

  constructor(private readonly table: PigweedTable) {}

  expand(text: string, depth = 0): string {
    if (depth === MAX_NESTING || !text.includes("$")) return text;
    // A replacing function would cost a trip into V8's runtime for each line.
    let expanded = "";
    let done = 0;
    for (let from = 0, match; (TOKEN.lastIndex = from) < text.length && (match = TOKEN.exec(text));) {
      from = TOKEN.lastIndex;
      const message = this.#room > 0 ? this.#read(match) : undefined;
      if (!message) continue;
      this.#room -= match[0].length + message.text.length;
      if (depth === 0) this.messages.push(message);
      expanded += text.slice(done, match.index) + this.expand(message.text, depth + 1);
      done = from;
    }
    return expanded + text.slice(done);
  }

  #read({ 1: domain = "", 2: base16, 3: base10, 4: base8, 5: base64 }: RegExpExecArray): Message | undefined {
    const tokens = formatsOf(this.table).get(domain && domain.replace(/\s/g, ""));
    if (base64 !== undefined) {
      const bytes = Buffer.from(base64, "base64");
      return bytes.length < 4 ? undefined : readMessage(bytes, tokens?.get(bytes.readUInt32LE()) ?? []);
    }
    const found = tokens?.get(base16 ? parseInt(base16, 16) : base10 ? Number(base10) : parseInt(base8!, 8));
    // A bare token has no arguments to settle a collision.
    return found?.length === 1 ? readMessage(Buffer.alloc(4), [found[0]!.replaceAll("%", "%%")]) : undefined;
  }
}

const textOf = (line: Buffer): string => line.toString().replace(COLOUR, "");

function read(line: Buffer, table: PigweedTable): Draft[] | undefined {
  const expansion = new Expansion(table);
  const text = textOf(line);
  const message = expansion.expand(text).replace(/\r?\n$/, "");
  const { messages } = expansion;
  if (messages.length === 0) return undefined;
  const values = messages.length === 1 ? messages[0]!.values : messages.flatMap((it) => it.values);
  const properties = argumentProperties(values.map((it) => (typeof it === "string" ? expansion.expand(it, 1) : it)));
  const template = messages.length === 1 ? messages[0]!.template : messages.map((it) => it.template).join(" ");
  const draft: Draft = { level: "info", logger: undefined, message, template, properties };
  for (const [name, field] of messages[0]!.fields) {
    if (name === "module") draft.logger = expansion.expand(field, 1) || undefined;
    else if (!Object.hasOwn(properties, name)) setProperty(properties, name, expansion.expand(field, 1));
  }
  if (messages.some((it) => it.isTruncated)) properties.truncated = true;
  if ((text.includes("\ufffd") && !isUtf8(line)) || messages.some((it) => it.errors > 0 || it.hasSpareBytes))
    properties.frame = line.toString("hex");
  const reason = FAILURE.exec(template)?.[0];
  return [reason ? { ...draft, level: "fatal", event: "crash", properties: { ...properties, reason } } : draft];
}

class LineCutter implements Cutter {
  readonly #held = Buffer.allocUnsafe(MAX_LINE_BYTES);
  #length = 0;
  #hasDollar = false;
  /** The last line became a record, so its line end is not the text's. */
  #isTaken = false;

  constructor(private readonly stream: FrameStream) {}

  get isHolding(): boolean {
    return this.#length > 0;
  }

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      if (byte === 0x0a || byte === 0x0d) {
        this.flush();
        if (!this.#isTaken) this.stream.onText(bytes.subarray(at, at + 1));
        continue;
      }
      // A line that is too long is cut before a message, if one comes in time.
      if (this.#length >= (byte === DOLLAR ? MAX_LINE_BYTES / 2 : MAX_LINE_BYTES)) this.flush();
      this.#held[this.#length++] = byte;
      this.#hasDollar ||= byte === DOLLAR;
    }
  }

  flush(): void {
    if (this.#length === 0) return;
    const line = this.#held.subarray(0, this.#length);
    this.#isTaken = this.#hasDollar && this.#take(line);
    this.#length = 0;
    this.#hasDollar = false;
    if (!this.#isTaken) this.stream.onText(line);
  }

  #take(line: Buffer): boolean {
    const { stream } = this;
    const { keepsUnread } = stream.options;
    const draft = stream.read(line)?.[0];
    // What is left of a broken string is shown apart from the words that `redact` would know it by.
    if (draft && (keepsUnread || !draft.message.includes(" ERROR (")))
      stream.place(keepsUnread ? draft : withoutUnread(draft));
    else if (textOf(line).search(UNREAD_TOKEN) === -1) return false;
    else stream.onUnread(line, { message: keepsUnread ? textOf(line) : hideTokens(textOf(line)) });
    return true;
  }
}

const hideTokens = (text: string): string => text.replace(UNREAD_TOKEN, "$$[unread]");

function withoutUnread(draft: Draft): Draft {
  const kept = Object.entries(draft.properties!).filter(([key]) => key !== "frame");
  const properties = Object.fromEntries(kept.map(([key, it]) => [key, typeof it === "string" ? hideTokens(it) : it]));
  return { ...draft, message: hideTokens(draft.message), properties };
}

export const format = defineFormat({
  name: "pigweed",
  kindOf: () => "pigweed",
  read,
  cut: (stream) => new LineCutter(stream),
});
