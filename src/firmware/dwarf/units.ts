/** The units of .debug_info: their entries, and the strings, addresses and other entries that those point to. */
import { remember } from "../remember.js";
import { damaged, type Cursor } from "./cursor.js";
import { formOf, IMPLICIT_CONSTANT, INDIRECT, type Form, type Shape, type Value } from "./forms.js";
import type { DebugSections } from "./sections.js";

const ATTRIBUTES = {
  0x03: "name",
  0x10: "lineProgram",
  0x11: "lowPc",
  0x12: "highPc",
  0x1b: "folder",
  0x31: "origin",
  0x47: "specification",
  0x55: "ranges",
  0x58: "callFile",
  0x59: "callLine",
  0x6e: "linkageName",
  0x72: "textBase",
  0x73: "addressBase",
  0x74: "rangesBase",
  0x2007: "linkageName",
  0x2133: "addressBase",
} as const;

type AttributeName = (typeof ATTRIBUTES)[keyof typeof ATTRIBUTES];
export type Attributes = Partial<Record<AttributeName, Value>>;

interface Abbreviation {
  tag: number;
  hasChildren: boolean;
  /** `form` is absent where each entry names its own. */
  fields: { name: AttributeName | undefined; form: Form | undefined }[];
}

type Abbreviations = Map<number, Abbreviation>;

/** By a version 5 unit's type, the bytes of ids in its header. The other types describe no code. */
const ID_BYTES: Record<number, number> = { 1: 0, 3: 0, 4: 8 };
/** Under LTO, entries point into many other units. Beyond this many, their tables are read again. */
const MAX_KEPT_TABLES = 64;

function readAbbreviations(debug: DebugSections, offset: number): Abbreviations {
  const cursor = debug.cursor("abbrev", offset);
  const table: Abbreviations = new Map();
  for (let code; !cursor.isDone && (code = cursor.leb()) !== 0;) {
    const abbreviation: Abbreviation = { tag: cursor.leb(), hasChildren: cursor.byte() !== 0, fields: [] };
    for (;;) {
      const [attribute, formCode] = [cursor.leb(), cursor.leb()];
      if (attribute === 0 && formCode === 0) break;
      const name = (ATTRIBUTES as Record<number, AttributeName>)[attribute];
      if (formCode === IMPLICIT_CONSTANT) {
        const constant = cursor.leb(true);
        abbreviation.fields.push({ name, form: { meaning: "number", read: () => constant } });
      } else abbreviation.fields.push({ name, form: formCode === INDIRECT ? undefined : formOf(formCode) });
    }
    table.set(code, abbreviation);
  }
  debug.spend(cursor.at - offset);
  return table;
}

export class Unit {
  /** Of its first entry, which describes the unit itself. */
  readonly root: Attributes = {};

  constructor(
    readonly debug: DebugSections,
    readonly shape: Shape,
    readonly place: { start: number; firstEntry: number; end: number },
    private readonly abbreviations: () => Abbreviations,
  ) {
    const cursor = this.cursorAt(place.firstEntry);
    const entry = cursor.isDone ? undefined : this.openEntry(cursor);
    if (entry) this.readFields(cursor, entry, this.root);
  }

  cursorAt(offset: number): Cursor {
    return this.debug.cursor("info", offset).take(this.place.end - offset);
  }

  /** Undefined at the end of a list of children. `readFields` must follow. */
  openEntry(cursor: Cursor): Abbreviation | undefined {
    const code = cursor.leb();
    const abbreviation = this.abbreviations().get(code);
    if (code !== 0 && !abbreviation) throw damaged("an entry of .debug_info is of no known kind");
    return abbreviation;
  }

  /** Without `into`, they are only stepped over. */
  readFields(cursor: Cursor, { fields }: Abbreviation, into?: Attributes): void {
    this.debug.spend(fields.length);
    for (const field of fields) {
      const form = field.form ?? formOf(cursor.leb());
      const number = form.read(cursor, this.shape);
      if (into && field.name) into[field.name] = { meaning: form.meaning, number };
    }
  }

  /** `home` is the section that the value was read from. */
  text(value: Value | undefined, home: "info" | "line" = "info"): string | undefined {
    if (!value || value.meaning === "foreign") return undefined;
    const { meaning, number } = value;
    if (meaning === "textIndex") {
      const offset = this.indexed("str_offsets", this.root.textBase, number, this.shape.offsetBytes);
      return this.text({ meaning: "str", number: offset });
    }
    if (meaning !== "text" && meaning !== "str" && meaning !== "line_str") throw damaged("a name is not text");
    const cursor = this.debug.cursor(meaning === "text" ? home : meaning, number);
    const text = cursor.text();
    this.debug.spend((cursor.at - number) >> 4);
    return text;
  }

  address({ meaning, number }: Value): number {
    if (meaning !== "addressIndex") return number;
    return this.indexed("addr", this.root.addressBase, number, this.shape.addressBytes);
  }

  indexed(table: "str_offsets" | "addr" | "rnglists", base: Value | undefined, index: number, size: number): number {
    if (!base) throw damaged(`a unit does not say where its part of .debug_${table} starts`);
    return this.debug.cursor(table, base.number + index * size).fixed(size);
  }
}

/** In the order of the section. */
export function readUnits(debug: DebugSections): Unit[] {
  const tableAt = remember(MAX_KEPT_TABLES, (offset: number) => readAbbreviations(debug, offset));
  const units: Unit[] = [];
  for (const section = debug.cursor("info", 0); !section.isDone;) {
    const start = section.at;
    const { body, offsetBytes } = section.takeUnit();
    // Some linkers pad between units.
    if (body.isDone) continue;
    const version = body.fixed(2);
    if (version < 2 || version > 5) throw damaged(`a unit claims DWARF version ${version}`);
    const idBytes = version === 5 ? ID_BYTES[body.byte()] : 0;
    if (idBytes === undefined) continue;
    let addressBytes = version === 5 ? body.byte() : 0;
    const tableOffset = body.fixed(offsetBytes);
    if (version < 5) addressBytes = body.byte();
    if (![2, 4, 8].includes(addressBytes)) throw damaged(`a unit claims addresses of ${addressBytes} bytes`);
    body.skip(idBytes);
    const place = { start, firstEntry: body.at, end: body.end };
    units.push(new Unit(debug, { version, addressBytes, offsetBytes }, place, () => tableAt(tableOffset)));
  }
  return units;
}
