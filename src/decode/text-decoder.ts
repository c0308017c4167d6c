/** Decodes UTF-8 text: frames, lines, terminal escapes, redaction, then the profile's rules. */
import type { Decoder } from "../record/decoder.js";
import { gapDraft } from "../record/gap.js";
import { AGENT_SOURCE, type Draft } from "../record/record.js";
import { asText } from "./as-text.js";
import { Assembler } from "./assembler.js";
import { BootTracker } from "./boots.js";
import type { Catalogue } from "./catalogue.js";
import { isFiller, withoutFiller } from "./filler.js";
import { LineReader, type Line } from "./line-reader.js";
import { LineCutter, withoutEscapes, type LineDamage } from "./lines.js";
import type { Redactor } from "./redact.js";
import type { Grammar } from "./rules.js";
import { SyslogFrames } from "./syslog-frames.js";
import { renderMessage } from "./templates.js";

export interface TextOptions {
  catalogue: Catalogue;
  maxLineBytes: number;
  redactor?: Redactor;
  rendersTemplates?: boolean;
  keepsLastRedraw?: boolean;
}

/** What outlasts a stream: a board on native USB comes back as a new one after each reset. */
export interface DeviceMemory {
  reader: LineReader;
  boots: BootTracker;
}

/** A line with no end, such as a prompt, is taken after this much silence. */
const LINE_SILENCE_MS = 700;
/** A progress bar can stand still for longer between two of its states. */
const REDRAW_SILENCE_MS = 3000;
const PROMPT_ERASE = /^.*(?:\x1b\[2K|\x1b\[\d{1,4}D\x1b\[J)/s;
const MAY_ERASE = /\x1b\[2?[JK]/;
/** Most lines with escapes are such, and this is the quickest way to read them. */
const IN_ONE_COLOUR = /^\x1b\[[\d;]{0,16}m([^\x1b]*)\x1b\[0m$/;
const LINE_END = Buffer.from("\n");
const FRAMED: Grammar = { parse: () => undefined, hasLevel: true };

/** Senders end a whole message with LF, with NUL, with both or with nothing. */
function withoutEnding(bytes: Buffer): Buffer {
  let end = bytes.length;
  while (end > 0 && (isFiller(bytes[end - 1]!) || [0x0a, 0x0d].includes(bytes[end - 1]!))) end--;
  return bytes.subarray(0, end);
}

export class TextDecoder implements Decoder {
  readonly memory: DeviceMemory;
  readonly assembler: Assembler;
  /** Changes whenever the assembler may hold something else. */
  linesRead = 0;
  readonly #cutter: LineCutter;
  readonly #frames: SyslogFrames | undefined;
  readonly #isPlain: boolean;

  constructor(
    private readonly options: TextOptions,
    memory?: DeviceMemory,
  ) {
    const { catalogue } = options;
    const { first, isAutomatic } = catalogue;
    this.memory = memory ?? { reader: new LineReader(catalogue), boots: new BootTracker() };
    this.assembler = new Assembler(catalogue, this.memory.reader, this.memory.boots);
    this.#cutter = new LineCutter(
      options.maxLineBytes,
      (text, damage) => this.#addLine(text, damage),
      options.keepsLastRedraw,
    );
    this.#isPlain = first.name === "plain" && !isAutomatic;
    if (first.hasSyslogFraming || isAutomatic) this.#frames = new SyslogFrames(this.#cutter, first.hasSyslogFraming);
  }

  get isHolding(): boolean {
    return this.#isInLine || this.assembler.isHolding;
  }

  /** The silence after which to flush. */
  get patienceMs(): number {
    const { assembler } = this;
    const lineMs = this.options.keepsLastRedraw ? REDRAW_SILENCE_MS : LINE_SILENCE_MS;
    return assembler.isHolding ? Math.max(assembler.patienceMs, this.#isInLine ? lineMs : 0) : lineMs;
  }

  get #isInLine(): boolean {
    return this.#cutter.isHolding || this.#frames?.isHolding === true;
  }

  push(bytes: Buffer): Draft[] {
    (this.#frames ?? this.#cutter).push(bytes);
    return this.assembler.take();
  }

  expectNul(): Draft[] {
    this.#frames?.expectNul();
    return this.assembler.take();
  }

  /** A datagram. Its last line ends with it, and one of syslog is a single record whatever it holds. */
  pushMessage(bytes: Buffer): Draft[] {
    const { first, isAutomatic } = this.options.catalogue;
    if (first.hasSyslogFraming || (isAutomatic && /^<\d{1,3}>[^[]/.test(bytes.toString("latin1", 0, 6)))) {
      this.#cutter.hold(withoutEnding(bytes));
      this.#cutter.flush();
    } else {
      this.#cutter.push(bytes);
      if (this.#cutter.isHolding) this.#cutter.push(LINE_END);
    }
    this.assembler.endMessage();
    return this.assembler.take();
  }

  /** A record from a binary frame. The profile looks in it for banners and dumps, as in a line. */
  pushRecord(given: Draft): Draft[] {
    // A dump drops the template, by which redaction knows the arguments.
    const draft = this.options.redactor?.draft(given) ?? given;
    const text = draft.message;
    const rules = this.memory.reader.current;
    const line = { printed: text, text, body: text, previous: "", draft, rules, grammar: FRAMED, sender: undefined };
    this.linesRead++;
    // Nothing breaks into a frame, so it is not to be cut.
    this.assembler.add(line, true);
    return this.assembler.take();
  }

  flush(): Draft[] {
    this.#frames?.flush();
    this.#cutter.flush();
    this.assembler.flush();
    return this.assembler.take();
  }

  #clean(printed: string): string {
    if (printed === "") return printed;
    const last = printed.charCodeAt(printed.length - 1);
    // Only a frame of syslog can end in a line end.
    const text =
      last < 0x20 || isFiller(last) ? withoutFiller(withoutFiller(printed).replace(/\r?\n$|\r$/, "")) : printed;
    if (!text.includes("\x1b")) return text;
    const coloured = IN_ONE_COLOUR.exec(text);
    if (coloured) return withoutFiller(coloured[1]!);
    return withoutFiller(
      withoutEscapes(this.#isPlain || !MAY_ERASE.test(text) ? text : text.replace(PROMPT_ERASE, "")),
    );
  }

  #read(original: string, damage: LineDamage | undefined): Line {
    const { redactor } = this.options;
    const text = redactor ? redactor.text(original) : original;
    const line = this.memory.reader.read(text, original);
    const { draft } = line;
    if (line.grammar?.isStructured && this.options.rendersTemplates) renderMessage(draft);
    if (damage?.raw)
      draft.properties = {
        ...draft.properties,
        raw: text === original ? damage.raw : redactor!.raw(damage.raw, original),
      };
    if (damage?.truncatedBytes) draft.properties = { ...draft.properties, truncated_bytes: damage.truncatedBytes };
    return line;
  }

  #addLine(printed: string, damage?: LineDamage): void {
    const { redactor, maxLineBytes } = this.options;
    this.linesRead++;
    const original = this.#clean(printed);
    if (!damage && original.trim() === "") return this.assembler.addBlank();
    try {
      const line = this.#read(original, damage);
      // A terminal stamps blank lines too.
      if (line.grammar || damage || line.draft.message.trim() !== "" || line.sender) this.assembler.add(line);
      else this.assembler.addBlank();
    } catch (error) {
      this.assembler.addUnread(asText(original, error, redactor));
    }
    if (!damage?.truncatedBytes) return;
    this.assembler.addGap({
      ...gapDraft({ reason: "max_line", lost_bytes: damage.truncatedBytes }),
      message: `${damage.truncatedBytes} bytes lost: a line was cut at max_line (${maxLineBytes} bytes)`,
      source: AGENT_SOURCE,
    });
  }
}
