/** The forms in which DWARF 2 to 5 write a value. */
import { damaged, type Cursor } from "./cursor.js";

export interface Shape {
  version: number;
  addressBytes: number;
  offsetBytes: number;
}

/** What a value's number stands for. It is `foreign` if it points into another file, and `other` if it is not needed. */
type Meaning =
  | "number"
  | "address"
  | "addressIndex"
  | "text"
  | "str"
  | "line_str"
  | "textIndex"
  | "rangesIndex"
  | "inUnit"
  | "inSection"
  | "foreign"
  | "other";

export interface Form {
  meaning: Meaning;
  read(cursor: Cursor, shape: Shape): number;
}

export interface Value {
  meaning: Meaning;
  number: number;
}

/** The entry itself names the form. */
export const INDIRECT = 0x16;
/** The abbreviation holds the value. */
export const IMPLICIT_CONSTANT = 0x21;

type Read = Form["read"];
const fixed =
  (size: number): Read =>
  (cursor) =>
    cursor.fixed(size);
const block =
  (length: Read): Read =>
  (cursor, shape) =>
    cursor.skip(length(cursor, shape));
const leb: Read = (cursor) => cursor.leb();
const address: Read = (cursor, shape) => cursor.fixed(shape.addressBytes);
const offset: Read = (cursor, shape) => cursor.fixed(shape.offsetBytes);

const BY_MEANING: Record<Meaning, Record<number, Read>> = {
  number: {
    0x0b: fixed(1),
    0x05: fixed(2),
    0x06: fixed(4),
    0x07: fixed(8),
    0x0d: (cursor) => cursor.leb(true),
    0x0f: leb,
    0x17: offset,
  },
  address: { 0x01: address },
  addressIndex: { 0x1b: leb, 0x29: fixed(1), 0x2a: fixed(2), 0x2b: fixed(3), 0x2c: fixed(4), 0x1f01: leb },
  text: { 0x08: (cursor) => cursor.skipText() },
  str: { 0x0e: offset },
  line_str: { 0x1f: offset },
  textIndex: { 0x1a: leb, 0x25: fixed(1), 0x26: fixed(2), 0x27: fixed(3), 0x28: fixed(4) },
  rangesIndex: { 0x23: leb },
  inUnit: { 0x11: fixed(1), 0x12: fixed(2), 0x13: fixed(4), 0x14: fixed(8), 0x15: leb },
  inSection: { 0x10: (cursor, shape) => (shape.version === 2 ? address : offset)(cursor, shape) },
  foreign: {
    0x1c: fixed(4),
    0x1d: offset,
    0x20: fixed(8),
    0x24: fixed(8),
    0x1f02: leb,
    0x1f20: offset,
    0x1f21: offset,
  },
  other: {
    0x0a: block(fixed(1)),
    0x03: block(fixed(2)),
    0x04: block(fixed(4)),
    0x09: block(leb),
    0x18: block(leb),
    0x0c: fixed(1),
    0x19: fixed(0),
    0x1e: fixed(16),
    0x22: leb,
  },
};

const FORMS = new Map(
  Object.entries(BY_MEANING).flatMap(([meaning, reads]) =>
    Object.entries(reads).map(([code, read]) => [Number(code), { meaning, read } as Form] as const),
  ),
);

export function formOf(code: number): Form {
  const form = FORMS.get(code);
  if (!form) throw damaged(`a value has the unknown form ${code}`);
  return form;
}
