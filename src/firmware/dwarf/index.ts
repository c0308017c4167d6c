/** Makes the table of lines from an ELF's DWARF, a unit at a time, so that only one unit is ever unpacked in memory. */
import { firstIndex } from "../../journal/reader.js";
import type { Elf } from "../elf.js";
import type { LineTable } from "../line-table.js";
import { LineProgram, type Row } from "./line-program.js";
import { LinkedCode, type Symbols } from "./linked-code.js";
import { innermost, readScopes, type Stretch } from "./scopes.js";
import { DebugSections } from "./sections.js";
import { TableWriter } from "./table-writer.js";
import { readUnits } from "./units.js";

export type { Symbols } from "./linked-code.js";
export { Unsupported } from "./sections.js";

/** Of the sequences at address 0, the one that ends where the function there ends, or else where a later one does. */
function chooseAtZero(sequences: Row[][], stretches: Stretch[]): Row[] | undefined {
  const functions = stretches.filter(({ scope }) => !scope.call);
  const first = functions.find(({ start }) => start === 0);
  const endingAt = (ends: Set<number>): Row[][] => sequences.filter((rows) => ends.has(rows.at(-1)!.address));
  if (!first) return undefined;
  const exact = endingAt(new Set([first.end]));
  const fitting = exact.length > 0 ? exact : endingAt(new Set(functions.map(({ end }) => end)));
  return fitting.length === 1 ? fitting[0] : undefined;
}

/** Cuts the rows wherever the scope changes. `scopes` are sorted and do not overlap. */
function writeSequence(writer: TableWriter, rows: Row[], scopes: Stretch[], program: LineProgram): void {
  rows.sort((a, b) => a.address - b.address);
  let next = firstIndex(scopes, ({ end }) => end > rows[0]!.address);
  for (let index = 0; index < rows.length - 1; index++) {
    const { address, file, line } = rows[index]!;
    const rowEnd = rows[index + 1]!.address;
    for (let start = address, end; start < rowEnd; start = end) {
      while ((scopes[next]?.end ?? Infinity) <= start) next++;
      const stretch = scopes[next];
      const isInside = stretch !== undefined && stretch.start <= start;
      end = Math.min(rowEnd, isInside ? stretch.end : (stretch?.start ?? Infinity));
      writer.add(start, end, program.fileName(file), line, isInside ? stretch.scope : undefined);
    }
  }
}

/** Yields after each unit, so that its caller can let other work run. Undefined for an ELF with no lines. */
export function* readLineTable(elf: Elf, symbols: Symbols): Generator<void, LineTable | undefined> {
  const debug = new DebugSections(elf);
  const spend = (steps: number): void => debug.spend(steps);
  const code = new LinkedCode(elf, symbols);
  const writer = new TableWriter(spend);
  const units = readUnits(debug);
  for (const unit of units) {
    if (!unit.root.lineProgram) continue;
    const program = new LineProgram(unit, unit.root.lineProgram.number);
    const stretches = readScopes(unit, { units, code, fileName: (index) => program.fileName(index) });
    const scopes = innermost(stretches, spend);
    const atZero: Row[][] = [];
    for (const rows of program.sequences()) {
      if (rows[0]!.address === 0) atZero.push(rows);
      else if (code.holds(rows[0]!.address)) writeSequence(writer, rows, scopes, program);
    }
    const chosen = chooseAtZero(atZero, stretches);
    if (chosen) writeSequence(writer, chosen, scopes, program);
    yield;
  }
  return writer.finish();
}
