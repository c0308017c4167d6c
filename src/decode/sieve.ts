/**
 * Tells which of many built-in patterns match a text. Most texts match none, and must not pay for each. A table of how
 * the patterns with `^` begin rules out 32 of them at once, and the few without run as one. V8 makes 5 KiB of code or
 * more of each pattern that it runs, so one that is always ruled out costs no memory either.
 */
import { CODES, OTHER, POSITIONS, tabulateBeginnings } from "./beginnings.js";

const BITS = 32;
const NONE: readonly never[] = [];

type Entry<Owner> = readonly [source: string, owner: Owner];

const codeAt = (text: string, at: number): number => (at < text.length ? Math.min(text.charCodeAt(at), OTHER) : OTHER);

/** One pattern for all, in which those that start alike share that start. V8 would try each at every character. */
function asTree(sources: readonly string[]): string {
  const byStart = new Map<string, string[]>();
  for (const source of sources) {
    const start = /^(?:[^\\[(.]|\\\W)(?![?*+{])/.exec(source)?.[0] ?? "";
    byStart.set(start, [...(byStart.get(start) ?? []), source.slice(start.length)]);
  }
  return [...byStart]
    .map(([start, rests]) => `${start}(?:${start && rests.length > 1 ? asTree(rests) : rests.join("|")})`)
    .join("|");
}

export class Sieve<Owner> {
  /** Those with `^` first. */
  #entries: Entry<Owner>[] = [];
  #anchoredCount = 0;
  #tables: Int32Array[] | undefined;
  #anywhere: RegExp | undefined;
  readonly #patterns: RegExp[] = [];

  /** The entries are not asked for before the first text. */
  constructor(private readonly getEntries: () => readonly Entry<Owner>[]) {}

  /** In the order of the entries, those with `^` first. */
  owners(text: string): readonly Owner[] {
    const tables = (this.#tables ??= this.#prepare());
    const first = codeAt(text, 0);
    const second = codeAt(text, 1) + CODES;
    let found: readonly Owner[] = NONE;
    for (let index = 0; index < tables.length; index++) {
      const table = tables[index]!;
      let left = table[first]! & table[second]!;
      for (let at = 2; left !== 0 && at < POSITIONS; at++) left &= table[at * CODES + codeAt(text, at)]!;
      for (; left !== 0; left &= left - 1) found = this.#add(index * BITS + 31 - Math.clz32(left & -left), text, found);
    }
    if (this.#anywhere?.test(text))
      for (let index = this.#anchoredCount; index < this.#entries.length; index++)
        found = this.#add(index, text, found);
    return found;
  }

  #add(index: number, text: string, found: readonly Owner[]): readonly Owner[] {
    const [source, owner] = this.#entries[index]!;
    const isMatch = !found.includes(owner) && (this.#patterns[index] ??= new RegExp(source, "s")).test(text);
    return isMatch ? [...found, owner] : found;
  }

  #prepare(): Int32Array[] {
    const entries = this.getEntries();
    const anchored = entries.filter(([source]) => source.startsWith("^"));
    const others = entries.filter(([source]) => !source.startsWith("^"));
    this.#entries = [...anchored, ...others];
    this.#anchoredCount = anchored.length;
    const sources = others.map(([source]) => source.replace(/\(\?<\w+>/g, "(?:"));
    if (sources.length > 0) this.#anywhere = new RegExp(asTree(sources), "s");
    return Array.from({ length: Math.ceil(anchored.length / BITS) }, (_, index) =>
      tabulateBeginnings(anchored.slice(index * BITS, (index + 1) * BITS).map(([source]) => source)),
    );
  }
}
