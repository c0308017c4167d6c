/** What the sections and the symbol table say of the code. DWARF is believed only where they do not contradict it. */
import { firstIndex } from "../../journal/reader.js";
import type { Elf, Section } from "../elf.js";
import type { FunctionSymbol } from "../firmware.js";
import type { Range } from "./ranges.js";

export interface Symbols {
  functions: FunctionSymbol[];
  /** The names that `functions` leaves out, since another has the same address. */
  aliases: Set<string>;
}

export class LinkedCode {
  readonly #sections: Section[];

  constructor(
    elf: Elf,
    private readonly symbols: Symbols,
  ) {
    this.#sections = elf.sections.filter(({ isCode, address, size }) => isCode && Number.isSafeInteger(address + size));
  }

  holds(at: number): boolean {
    return this.#sections.some(({ address, size }) => address <= at && at < address + size);
  }

  /** The linker keeps the entries of a function that it drops, and points them at 0, where flash often starts. */
  hasFunction([start, end]: Range, name: () => string): boolean {
    if (start !== 0) return this.holds(start);
    const [address, size, symbol = ""] = this.symbols.functions[0] ?? [];
    return address === 0 && size === end && (symbol.includes(name()) || this.symbols.aliases.has(name()));
  }

  /** False for a damaged name, and for a local C++ function, whose symbol alone has the whole name. */
  allowsName(at: number, name: string): boolean {
    const { functions, aliases } = this.symbols;
    const [address = 0, size = 0, symbol = ""] = functions[firstIndex(functions, ([start]) => start > at) - 1] ?? [];
    // The optimiser's copies of a function have a suffix, after a dot or, on Xtensa, a dollar sign.
    return at >= address + size || symbol === name || symbol.split(/[.$]/)[0] === name || aliases.has(name);
  }
}
