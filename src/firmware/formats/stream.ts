/** What others' formats share: the choice of table, the order of text and frames, and keeping what cannot be read. */
import { attempt } from "../../platform/attempt.js";
import { gapDraft } from "../../record/gap.js";
import type { Draft, Properties } from "../../record/record.js";
import { TableChoice, tablesSince } from "./choice.js";
import { UNREAD_FRAME, type BinaryFormat, type FormatOptions, type StreamDecoding } from "./format.js";
import type { TableKind, Tables } from "./tables.js";

/** Finds a format's frames in a stream. */
export interface Cutter {
  push(bytes: Buffer): void;
  flush(isEnd: boolean): void;
  readonly isHolding: boolean;
}

interface Definition<Kind extends TableKind> {
  name: string;
  kindOf(frame: Buffer): Kind;
  /** Gives undefined, or throws, unless the frame fits the table. */
  read(frame: Buffer, table: NonNullable<Tables[Kind]>): Draft[] | undefined;
  cut(stream: FrameStream): Cutter;
}

const NOTHING = Buffer.alloc(0);
const LF = 0x0a;

export class FrameStream implements StreamDecoding {
  readonly tables: TableChoice;
  /** Text has come whose line has not ended. */
  isInLine = false;
  #drafts: Draft[] = [];
  #isFlushed = true;
  readonly #cutter: Cutter;

  constructor(
    private readonly definition: Definition<TableKind>,
    private readonly text: StreamDecoding,
    readonly options: FormatOptions,
  ) {
    this.tables = new TableChoice(options.firmwares, options);
    this.#cutter = definition.cut(this);
  }

  get isHolding(): boolean {
    return this.text.isHolding || (!this.#isFlushed && this.#cutter.isHolding);
  }

  push(bytes: Buffer): Draft[] {
    this.tables.expire();
    this.#isFlushed = false;
    this.#cutter.push(bytes);
    return this.#take();
  }

  pushMessage(bytes: Buffer): Draft[] {
    this.#drafts = this.push(bytes);
    this.#cutter.flush(false);
    this.#endLine();
    return this.#take();
  }

  flush(isEnd = false): Draft[] {
    this.#isFlushed = true;
    this.#cutter.flush(isEnd);
    this.#keep(this.text.flush(isEnd));
    this.isInLine = false;
    return this.#take();
  }

  read(frame: Buffer): Draft[] | undefined {
    const table = this.tables.get(this.definition.kindOf(frame));
    return table && attempt(() => this.definition.read(frame, table));
  }

  onText(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.isInLine = bytes[bytes.length - 1] !== LF;
    this.#keep(this.text.push(bytes));
  }

  place(draft: Draft): void {
    if (this.isInLine) this.#endLine();
    this.#keep(this.options.place(draft));
  }

  interpret(draft: Draft): void {
    if (this.isInLine) this.#endLine();
    this.#keep(this.options.interpret(draft));
  }

  /** For a whole frame that a table may yet read. `known` is what it tells without one. */
  onUnread(frame: Buffer, known: Partial<Draft> = {}): void {
    const { name } = this.definition;
    const { names } = this.options;
    const naming = names ? `, named ${names.join(" or ")} as the source's firmware key says` : "";
    const properties = { frame_format: name, ...(names && { frame_tables: names }), ...this.#kept(frame) };
    this.place({
      level: known.level ?? "info",
      message: known.message ?? UNREAD_FRAME.replace("{frame_format}", name) + naming,
      template: UNREAD_FRAME,
      properties: { ...properties, ...known.properties },
    });
  }

  onDamage(bytes: Buffer): void {
    const gap = gapDraft({ reason: "wire", lost_bytes: bytes.length, ...this.#kept(bytes) });
    this.place({ ...gap, message: `${bytes.length} bytes are neither text nor a whole frame` });
  }

  #kept(bytes: Buffer): Properties {
    return this.options.keepsUnread ? { frame: bytes.toString("hex") } : {};
  }

  #endLine(): void {
    this.isInLine = false;
    this.#keep(this.text.pushMessage(NOTHING));
  }

  #keep(drafts: Draft[]): void {
    if (this.#drafts.length === 0) this.#drafts = drafts;
    else for (const draft of drafts) this.#drafts.push(draft);
  }

  #take(): Draft[] {
    const drafts = this.#drafts;
    this.#drafts = [];
    return drafts;
  }
}

export function defineFormat<Kind extends TableKind>(definition: Definition<Kind>): BinaryFormat {
  return {
    open: (text, options) => new FrameStream(definition, text, options),
    reopen({ properties = {}, source, time }, firmwares) {
      const { frame: hex, frame_tables: names, ...context } = properties;
      if (typeof hex !== "string") return undefined;
      delete context.frame_format;
      const frame = Buffer.from(hex, "hex");
      const wish = { source, names: Array.isArray(names) ? names.map(String) : undefined };
      for (const table of tablesSince(firmwares, definition.kindOf(frame), wish, time)) {
        const drafts = table && attempt(() => definition.read(frame, table));
        if (!drafts?.[0]) continue;
        // A stored record stays one record.
        const message = drafts.map((draft) => draft.message.replace(/\r?\n$/, "")).join("\n");
        return { template: undefined, ...drafts[0], message, properties: { ...context, ...drafts[0].properties } };
      }
      return undefined;
    },
  };
}

/** Prepares each table once, and lets the result go with the table. */
export function perTable<Table extends object, Prepared>(
  prepare: (table: Table) => Prepared,
): (table: Table) => Prepared {
  const prepared = new WeakMap<Table, Prepared>();
  return (table) => prepared.get(table) ?? prepared.set(table, prepare(table)).get(table)!;
}

const ARGUMENT_NAMES: string[] = [];

export function argumentName(index: number): string {
  return (ARGUMENT_NAMES[index] ??= `arg${index}`);
}

/** A bigint only where a number would lose digits. */
export function narrowed(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
