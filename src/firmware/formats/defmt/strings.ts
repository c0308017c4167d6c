/** A table's strings, each parsed when a frame first uses it. */
import { LEVELS, type Level } from "../../../record/level.js";
import type { DefmtTable } from "../tables.js";
import { parseTemplate, type Template } from "./template.js";

export class Entry {
  #template: Template | undefined;
  #variants: Entry[] | undefined;

  /** Only what starts a frame has a `level`. */
  constructor(
    readonly text: string,
    readonly level?: Level,
    readonly crate?: string,
  ) {}

  get template(): Template {
    return (this.#template ??= parseTemplate(this.text));
  }

  /** Several for an enum. */
  get variants(): Entry[] {
    return (this.#variants ??= this.text.includes("|") ? this.text.split("|").map((text) => new Entry(text)) : [this]);
  }
}

export class Strings {
  readonly entries = new Map<number, Entry>();
  readonly timestamp: Template | undefined;
  readonly flags = new Map<string, [name: string, bits: bigint][]>();

  constructor({ strings, timestamp, flags }: DefmtTable) {
    for (const [index, tag, text, crate] of strings) {
      const level = tag === "println" ? "info" : LEVELS.find((name) => name === tag);
      this.entries.set(index, new Entry(text, level, crate || undefined));
    }
    this.timestamp = timestamp ? parseTemplate(timestamp) : undefined;
    for (const [type, name, decimal] of flags)
      (this.flags.get(type) ?? this.flags.set(type, []).get(type)!).push([name, BigInt(decimal)]);
  }
}
