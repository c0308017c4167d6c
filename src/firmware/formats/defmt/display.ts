/** Puts a frame's values into their formats. A value with no hint of its own takes that of the value around it. */
import { shortestFloat } from "../../message.js";
import { bytes, float, quoted, signed, unsigned } from "./scalars.js";
import type { Strings } from "./strings.js";
import type { Hint, Hole } from "./template.js";
import type { Nested, Value } from "./values.js";

const FLAGS_HINT = "__internal_bitflags_";
/** A format can repeat its argument, at every depth. */
const MAX_CHARACTERS = 1_000_000;

/** For one frame. */
export class Display {
  #room = MAX_CHARACTERS;

  constructor(private readonly strings: Strings) {}

  text({ template, values }: Nested, outer?: Hint): string {
    let text = "";
    for (const part of template.parts) {
      const piece = typeof part === "string" ? part : this.#hole(part, values[part.position]!, outer);
      if ((this.#room -= piece.length + 1) < 0) throw new RangeError("the frame's text is too long");
      text += piece;
    }
    return text;
  }

  /** Numbers, booleans, strings and lists keep their types. A struct or an enum is its text. */
  property(hole: Hole, value: Value, outer?: Hint): unknown {
    if (typeof value !== "object") return hole.type === "f32" ? shortestFloat(value as number) : value;
    const hint = hole.hint ?? outer;
    // As numbers, the letters would escape `redact`.
    if (hint?.name === "a" || hint?.name === "cbor") return this.#hole(hole, value, outer);
    if (Buffer.isBuffer(value)) return [...value];
    if (!Array.isArray(value)) return this.#unwrapped(value, hint);
    if (hole.type === "[?]") return value.map((element) => this.#unwrapped(element, hint));
    return value.length === 1 ? this.#unwrapped(value[0]!, hint) : this.#hole(hole, value, outer);
  }

  #unwrapped(nested: Nested, hint: Hint | undefined): unknown {
    const [only, second] = nested.template.parts;
    const isBare = typeof only === "object" && second === undefined;
    return isBare ? this.property(only, nested.values[0]!, hint) : this.text(nested, hint);
  }

  #hole(hole: Hole, value: Value, outer: Hint | undefined): string {
    const hint = hole.hint ?? outer;
    const { type } = hole;
    if (typeof value === "object") {
      if (Buffer.isBuffer(value)) return bytes(value, hint);
      if (!Array.isArray(value)) return this.text(value, outer?.name === "a" ? outer : hint);
      return type === "[?]" ? this.#list(value, hint) : value.map((item) => this.text(item, hint)).join("");
    }
    if (typeof value === "boolean" || type === "char") return String(value);
    if (typeof value === "string") return hint?.name === "?" ? quoted(value) : value;
    if (type === "u") return this.#unsigned(value, hint?.name === "?" ? outer : hint);
    if (type === "i") return signed(value, hole.count!, hint);
    return type === "bits" ? this.#bits(hole, BigInt(value), hint) : float(Number(value), type === "f32");
  }

  #list(elements: Nested[], hint: Hint | undefined): string {
    if (hint?.name !== "a" || elements[0]?.template.text !== "{=u8}")
      return `[${elements.map((element) => this.text(element, hint)).join(", ")}]`;
    return bytes(Buffer.from(elements.map(({ values }) => Number(values[0]))), hint);
  }

  #bits({ start, end }: Hole, whole: bigint, hint: Hint | undefined): string {
    const value = BigInt.asUintN(end - start, whole >> BigInt(start));
    if (hint?.name !== "a") return this.#unsigned(value, hint);
    return bytes(Buffer.from(value.toString(16).padStart(Math.ceil((end - start) / 8) * 2, "0"), "hex"), hint);
  }

  #unsigned(value: number | bigint, hint: Hint | undefined): string {
    const flags = hint?.name.startsWith(FLAGS_HINT) && this.strings.flags.get(hint.name.slice(FLAGS_HINT.length));
    if (!flags) return unsigned(value, hint);
    const all = BigInt(value);
    const set = flags.filter(([, bits]) => (all & bits) === bits && (bits !== 0n || all === 0n));
    return set.map(([name]) => name).join(" | ") || "(empty)";
  }
}
