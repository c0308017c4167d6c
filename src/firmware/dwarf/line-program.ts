/** A unit's part of .debug_line: its file names, and a program whose run gives each address a file and a line. */
import { damaged, type Cursor } from "./cursor.js";
import { formOf, type Shape } from "./forms.js";
import type { Unit } from "./units.js";

/** Holds from its address to the next row's. */
export interface Row {
  address: number;
  file: number;
  line: number;
}

interface PathEntry {
  path: string;
  folder: number;
}

const OP = { extended: 0, copy: 1, advancePc: 2, advanceLine: 3, setFile: 4, constantAddPc: 8, fixedAdvancePc: 9 };
const EXTENDED = { endSequence: 1, setAddress: 2, defineFile: 3 };
const CONTENT = { path: 1, folder: 2 };

/** As binutils joins them: nothing is tidied, and a build on Windows has absolute paths too. */
function joinPath(folder: string | undefined, path: string): string {
  return !folder || /^(?:[/\\]|[A-Za-z]:[/\\])/.test(path) ? path : `${folder}/${path}`;
}

export class LineProgram {
  readonly #code: Cursor;
  readonly #instructionBytes: number;
  readonly #lineBase: number;
  readonly #lineRange: number;
  /** By standard opcode. Those from its length up are the special ones. */
  readonly #operandCounts = [0];
  readonly #folders: string[];
  readonly #files: PathEntry[];
  readonly #names: string[] = [];

  constructor(
    private readonly unit: Unit,
    offset: number,
  ) {
    const { body, offsetBytes } = unit.debug.cursor("line", offset).takeUnit();
    unit.debug.spend(body.end - offset);
    const version = body.fixed(2);
    if (version < 2 || version > 5) throw damaged(`a line program claims DWARF version ${version}`);
    if (version === 5) body.skip(2);
    const header = body.take(body.fixed(offsetBytes));
    this.#code = body;
    this.#instructionBytes = header.byte();
    header.skip(version >= 4 ? 2 : 1);
    this.#lineBase = (header.byte() << 24) >> 24;
    this.#lineRange = header.byte();
    if (this.#lineRange === 0) throw damaged("a line program has no range of lines");
    for (let left = header.byte() - 1; left > 0; left--) this.#operandCounts.push(header.byte());
    if (version === 5) {
      const shape = { ...unit.shape, offsetBytes };
      this.#folders = this.#readTable(header, shape).map(({ path }) => path);
      this.#files = this.#readTable(header, shape);
      return;
    }
    // These versions count from 1.
    [this.#folders, this.#files] = [[""], [{ path: "", folder: 0 }]];
    for (let path; (path = header.text());) this.#folders.push(path);
    for (let path; (path = header.text());) this.#addFile(path, header);
  }

  /** Empty if the compiler gave none. */
  fileName(index: number): string {
    const file = this.#files[index];
    const folder = file && this.#folders[file.folder];
    if (!file || folder === undefined) throw damaged("a line is in a file that its unit does not list");
    const { unit } = this;
    return (this.#names[index] ??= file.path && joinPath(unit.text(unit.root.folder), joinPath(folder, file.path)));
  }

  /** Each covers one run of code, and its last row only marks the end. Of rows at one address, the last is kept. */
  *sequences(): Generator<Row[]> {
    const code = this.#code;
    const firstSpecial = this.#operandCounts.length;
    const stepOf = (opcode: number): number =>
      Math.floor((opcode - firstSpecial) / this.#lineRange) * this.#instructionBytes;
    let rows: Row[] = [];
    let state: Row = { address: 0, file: 1, line: 1 };
    const addRow = (): void => {
      if (rows.at(-1)?.address === state.address) rows.pop();
      rows.push({ address: state.address, file: state.file, line: state.line });
    };
    while (!code.isDone) {
      const opcode = code.byte();
      if (opcode >= firstSpecial) {
        state.address += stepOf(opcode);
        state.line += this.#lineBase + ((opcode - firstSpecial) % this.#lineRange);
        addRow();
      } else if (opcode === OP.copy) addRow();
      else if (opcode === OP.advancePc) state.address += code.leb() * this.#instructionBytes;
      else if (opcode === OP.advanceLine) state.line = (state.line + code.leb(true)) | 0;
      else if (opcode === OP.setFile) state.file = code.leb();
      else if (opcode === OP.constantAddPc) state.address += stepOf(255);
      else if (opcode === OP.fixedAdvancePc) state.address += code.fixed(2);
      else if (opcode !== OP.extended) for (let left = this.#operandCounts[opcode]!; left > 0; left--) code.leb();
      else {
        const operands = code.take(code.leb());
        const kind = operands.isDone ? undefined : operands.byte();
        if (kind === EXTENDED.setAddress) state.address = operands.fixed(operands.end - operands.at);
        if (kind === EXTENDED.defineFile) this.#addFile(operands.text(), operands);
        if (kind !== EXTENDED.endSequence) continue;
        addRow();
        yield rows;
        [rows, state] = [[], { address: 0, file: 1, line: 1 }];
      }
    }
    if (rows.length > 0) throw damaged("a line program stops in the middle");
  }

  #addFile(path: string, cursor: Cursor): void {
    this.#files.push({ path, folder: cursor.leb() });
    // Its time and its size.
    cursor.leb();
    cursor.leb();
  }

  /** Version 5 describes the columns of a table before its rows. */
  #readTable(header: Cursor, shape: Shape): PathEntry[] {
    const columns = Array.from({ length: header.byte() }, () => [header.leb(), formOf(header.leb())] as const);
    const length = header.leb();
    if (length > header.end - header.at) throw damaged("a line program lists more files than it has room for");
    this.unit.debug.spend(length * columns.length);
    return Array.from({ length }, () => {
      const entry = { path: "", folder: 0 };
      for (const [content, { meaning, read }] of columns) {
        const number = read(header, shape);
        if (content === CONTENT.path) entry.path = this.unit.text({ meaning, number }, "line") ?? "";
        if (content === CONTENT.folder) entry.folder = number;
      }
      return entry;
    });
  }
}
