/** The addresses that an entry covers. */
import { damaged } from "./cursor.js";
import type { Attributes, Unit } from "./units.js";

export type Range = [start: number, end: number];

const KIND = {
  end: 0,
  baseIndex: 1,
  indexes: 2,
  indexAndLength: 3,
  offsets: 4,
  base: 5,
  addresses: 6,
  addressAndLength: 7,
};

/** Before version 5. */
function* readPairs(unit: Unit, offset: number, base: number): Generator<Range> {
  const { addressBytes } = unit.shape;
  for (const cursor = unit.debug.cursor("ranges", offset); ;) {
    unit.debug.spend(1);
    const [start, end] = [cursor.fixed(addressBytes), cursor.fixed(addressBytes)];
    if (start === 0 && end === 0) return;
    if (start >= 256 ** addressBytes - 1) base = end;
    else yield [base + start, base + end];
  }
}

function* readList(unit: Unit, offset: number, base: number): Generator<Range> {
  const cursor = unit.debug.cursor("rnglists", offset);
  const address = (): number => cursor.fixed(unit.shape.addressBytes);
  const indexed = (): number => unit.address({ meaning: "addressIndex", number: cursor.leb() });
  const withLength = (start: number): Range => [start, start + cursor.leb()];
  for (let kind; (kind = cursor.byte()) !== KIND.end;) {
    unit.debug.spend(1);
    if (kind === KIND.baseIndex) base = indexed();
    else if (kind === KIND.base) base = address();
    else if (kind === KIND.indexes) yield [indexed(), indexed()];
    else if (kind === KIND.indexAndLength) yield withLength(indexed());
    else if (kind === KIND.offsets) yield [base + cursor.leb(), base + cursor.leb()];
    else if (kind === KIND.addresses) yield [address(), address()];
    else if (kind === KIND.addressAndLength) yield withLength(address());
    else throw damaged("an entry of .debug_rnglists is of no known kind");
  }
}

export function rangesOf(unit: Unit, { lowPc, highPc, ranges }: Attributes): Range[] {
  if (lowPc && highPc) {
    const start = unit.address(lowPc);
    return [[start, highPc.meaning === "number" ? start + highPc.number : unit.address(highPc)]];
  }
  if (!ranges) return [];
  const { root, shape } = unit;
  const base = root.lowPc ? unit.address(root.lowPc) : 0;
  if (shape.version < 5) return [...readPairs(unit, ranges.number, base)];
  if (ranges.meaning !== "rangesIndex") return [...readList(unit, ranges.number, base)];
  const offset = unit.indexed("rnglists", root.rangesBase, ranges.number, shape.offsetBytes);
  return [...readList(unit, root.rangesBase!.number + offset, base)];
}
