/** Works out which characters the first few positions of a built-in pattern's match can hold. It errs towards more. */

export const POSITIONS = 6;
/** The code that stands for every character beyond ASCII, and for the end of the text. */
export const OTHER = 128;
export const CODES = OTHER + 1;

const TOKEN = /\\u\w{4}|\\.|\[(?:\\.|[^\]\\])*\]|\((?:\?(?:<\w+>|<?[:=!]))?|(?:[?*+]|\{\d+(?:,\d*)?\})\??|./sy;
const TAKES_NO_TEXT = /^(?:[$^]|\\[bB]|\(\?<?[=!])/;
const REPEATS: Record<string, string | undefined> = { "?": "0,1", "*": "0,", "+": "1," };
/** Built-in patterns tell no characters beyond ASCII apart, except that noise holds this one. */
const CHARACTERS = `${String.fromCharCode(...Array(OTHER).keys())}\uFFFD`;
/** A set of positions is a set of bits. This one stands for all that lie further on. */
const BEYOND = 1 << POSITIONS;

/** Calls `allow` with each pattern of one character in the source, and the positions where it can stand. */
function walk(source: string, allow: (atom: string, positions: number) => void): void {
  let at = 0;

  function peek(): string {
    TOKEN.lastIndex = at;
    return TOKEN.exec(source)?.[0] ?? "";
  }

  // Each of these reads on from `at`, and turns the positions where its part can start into those where it can end.
  function alternatives(starts: number, isOutermost = false): number {
    let ends = 0;
    let now = starts;
    // A built-in pattern has no outermost alternatives, so the rest of it need not be read.
    while (at < source.length && source[at] !== ")" && !(isOutermost && now === BEYOND)) {
      if (source[at] !== "|") now = repeated(now);
      else [ends, now, at] = [ends | now, starts, at + 1];
    }
    at++;
    return ends | now;
  }

  function once(starts: number): number {
    const token = peek();
    at += token.length;
    const isEmpty = TAKES_NO_TEXT.test(token);
    if (token.startsWith("(")) return alternatives(isEmpty ? 0 : starts) | (isEmpty ? starts : 0);
    if (isEmpty || starts % BEYOND === 0) return starts;
    allow(token, starts);
    return ((starts % BEYOND) << 1) | (starts & BEYOND);
  }

  function repeated(starts: number): number {
    const from = at;
    let now = once(starts);
    const bounds = source[at] === "{" ? peek().slice(1) : REPEATS[source[at] ?? ""];
    if (bounds === undefined) return now;
    const [min, max = min] = bounds.split(",").map((bound) => parseInt(bound)) as [number, number?];
    let ends = min === 0 ? starts : 0;
    // No upper bound reads as NaN.
    for (let count = 1; count !== max && count <= POSITIONS && now % BEYOND !== 0; count++) {
      if (count >= min) ends |= now;
      at = from;
      now = once(now);
    }
    at += peek().length;
    return ends | now;
  }

  const ends = alternatives(1, true);
  // Anything may follow the shortest match.
  allow(".", -(ends & -ends));
}

/** For up to 32 patterns: at `position * CODES + code`, a bit for each one that allows that character there. */
export function tabulateBeginnings(sources: readonly string[]): Int32Array {
  const byAtom = new Map<string, number[]>();
  for (const [index, source] of sources.entries())
    walk(source, (atom, positions) => {
      const bits = byAtom.get(atom) ?? Array<number>(POSITIONS).fill(0);
      byAtom.set(atom, bits);
      for (let position = 0; position < POSITIONS; position++)
        bits[position]! |= ((positions >> position) & 1) << index;
    });
  const table = new Int32Array(POSITIONS * CODES);
  for (const [atom, bits] of byAtom) {
    const characters = /^(?:[^.]|\\\W)$/.test(atom) ? [atom.at(-1)!] : CHARACTERS.match(new RegExp(atom, "gs"));
    for (const character of characters ?? []) {
      const code = Math.min(character.charCodeAt(0), OTHER);
      for (let position = 0; position < POSITIONS; position++) table[position * CODES + code]! |= bits[position]!;
    }
  }
  return table;
}
