/** A unit's functions and the calls inlined into them, and which of those is innermost at each address. */
import { firstIndex } from "../../journal/reader.js";
import { demangle } from "../demangle.js";
import type { Scope } from "../line-table.js";
import { damaged } from "./cursor.js";
import type { LinkedCode } from "./linked-code.js";
import { rangesOf } from "./ranges.js";
import type { Attributes, Unit } from "./units.js";

export interface Stretch {
  start: number;
  end: number;
  scope: Scope;
}

interface Surroundings {
  units: Unit[];
  code: LinkedCode;
  fileName(index: number): string;
}

const TAG = { inlinedCall: 0x1d, function: 0x2e };
const MAX_DEPTH = 1000;
/** A call leads to an abstract function, and that to its declaration. LTO adds a step or two. */
const MAX_LINKS = 16;

/** The linker's name is preferred, since it has the class and namespace. Empty if there is none of either kind. */
function nameOf(units: Unit[], unit: Unit, attributes: Attributes): string {
  let plainName: string | undefined;
  for (let links = 0; links < MAX_LINKS; links++) {
    const linkageName = unit.text(attributes.linkageName);
    if (linkageName) return demangle(linkageName);
    plainName ??= unit.text(attributes.name);
    const link = attributes.origin ?? attributes.specification;
    if (!link || link.meaning === "foreign") return plainName ?? "";
    const offset = link.number + (link.meaning === "inUnit" ? unit.place.start : 0);
    const home = units[firstIndex(units, ({ place }) => place.end > offset)];
    if (!home || offset < home.place.firstEntry) break;
    const cursor = home.cursorAt(offset);
    const entry = home.openEntry(cursor);
    if (entry?.tag !== TAG.function && entry?.tag !== TAG.inlinedCall) break;
    [unit, attributes] = [home, {}];
    unit.readFields(cursor, entry, attributes);
  }
  throw damaged("a function's entry leads to no name");
}

/** Outer ones come before those inside them. */
export function readScopes(unit: Unit, { units, code, fileName }: Surroundings): Stretch[] {
  const stretches: Stretch[] = [];
  const enter = (attributes: Attributes, caller?: Scope): Scope | undefined => {
    const name = (): string => nameOf(units, unit, attributes);
    const ranges = rangesOf(unit, attributes).filter(
      (range) => range[0] < range[1] && (caller || code.hasFunction(range, name)),
    );
    // A call with no code of its own can still hold calls that have some.
    if (ranges.length === 0 && !caller) return undefined;
    const { callFile, callLine } = attributes;
    const call = caller && { caller, file: callFile ? fileName(callFile.number) : "", line: callLine?.number ?? 0 };
    const scope = { name: name(), call };
    if (!caller && !code.allowsName(ranges[0]![0], scope.name)) scope.name = "";
    for (const [start, end] of ranges) stretches.push({ start, end, scope });
    return scope;
  };
  /** For each entry whose children are being read, the scope that they are in. */
  const open: (Scope | undefined)[] = [];
  for (const cursor = unit.cursorAt(unit.place.firstEntry); !cursor.isDone;) {
    const entry = unit.openEntry(cursor);
    if (!entry) {
      open.pop();
      continue;
    }
    let scope = open.at(-1);
    const caller = entry.tag === TAG.inlinedCall ? scope : undefined;
    const attributes = caller || entry.tag === TAG.function ? {} : undefined;
    unit.readFields(cursor, entry, attributes);
    if (attributes) scope = enter(attributes, caller);
    if (entry.hasChildren && open.push(scope) > MAX_DEPTH) throw damaged("its entries nest without end");
  }
  return stretches;
}

/** Sorted, with no overlap. As in binutils, the shortest stretch wins, and of equals the later. */
export function innermost(stretches: Stretch[], spend: (steps: number) => void): Stretch[] {
  const waiting = stretches.toSorted((a, b) => a.start - b.start);
  const result: Stretch[] = [];
  let open: Stretch[] = [];
  for (let next = 0, start = 0; next < waiting.length || open.length > 0;) {
    if (open.length === 0) start = waiting[next]!.start;
    while (waiting[next]?.start === start) open.push(waiting[next++]!);
    spend(open.length);
    const best = open.reduce((a, b) => (b.end - b.start <= a.end - a.start ? b : a));
    const end = Math.min(best.end, waiting[next]?.start ?? Infinity);
    result.push({ start, end, scope: best.scope });
    open = open.filter((stretch) => stretch.end > end);
    start = end;
  }
  return result;
}
