/**
 * Tells which of many owners have a built-in pattern that matches a text. Most texts match none, and must not pay for
 * each pattern: those that start with `^` are sorted by the characters that they can start with, and a character's
 * share is compiled only when a text first starts with it.
 */

const TOKEN = /\\.|\[(?:\\.|[^\]\\])*\]|\((?:\?(?:<\w+>|<?[:=!]))?|(?:[?*+]|\{\d+(?:,\d*)?\})\??|./gs;
const TAKES_NO_TEXT = /^(?:[?*+^$]|\{\d|\\[bB]|\(\?<?[=!])/;
const MAKES_OPTIONAL = /^(?:[?*]|\{0)/;
/** The share of every character beyond ASCII, and of an empty text. Patterns name no such character but U+FFFD. */
const OTHER = 128;
const NONE: readonly never[] = [];

interface Start {
  /** Patterns of one character each. */
  atoms: string[];
  mayBeEmpty: boolean;
}

/** How a match of the alternatives up to the next `)` can start. It takes their tokens off the end of the list. */
function readStart(tokens: string[]): Start {
  const atoms: string[] = [];
  let mayBeEmpty = false;
  let isAtStart = true;
  for (let token = tokens.pop(); token !== undefined && token !== ")"; token = tokens.pop()) {
    if (token === "|") {
      mayBeEmpty ||= isAtStart;
      isAtStart = true;
      continue;
    }
    const group = token.startsWith("(") ? readStart(tokens) : undefined;
    if (!isAtStart || TAKES_NO_TEXT.test(token)) continue;
    atoms.push(...(group?.atoms ?? [token]));
    isAtStart = group?.mayBeEmpty === true || MAKES_OPTIONAL.test(tokens.at(-1) ?? "");
  }
  return { atoms, mayBeEmpty: mayBeEmpty || isAtStart };
}

const EVERY_CHARACTER = `${String.fromCharCode(...Array(OTHER).keys())}\uFFFD`;

function firstCharacters(source: string): string {
  const { atoms, mayBeEmpty } = readStart(source.match(TOKEN)!.reverse());
  if (mayBeEmpty) return EVERY_CHARACTER;
  const spell = (atom: string): string =>
    /^(?:[^.]|\\\W)$/.test(atom) ? atom.at(-1)! : EVERY_CHARACTER.match(new RegExp(atom, "gs"))!.join("");
  return atoms.map(spell).join("");
}

type Entry<Owner> = readonly [source: string, owner: Owner];

/** Some patterns as one, and once that has matched, each owner's. */
class Share<Owner> {
  readonly #any: RegExp | undefined;
  readonly #byOwner = new Map<Owner, RegExp>();

  constructor(
    private readonly entries: readonly Entry<Owner>[],
    private readonly anchor: "^" | "",
  ) {
    if (entries.length > 0) this.#any = this.#join(entries);
  }

  test(text: string): boolean {
    return this.#any !== undefined && this.#any.test(text);
  }

  owners(text: string): readonly Owner[] {
    if (!this.test(text)) return NONE;
    if (this.#byOwner.size === 0)
      for (const owner of new Set(this.entries.map(([, owner]) => owner)))
        this.#byOwner.set(owner, this.#join(this.entries.filter(([, other]) => other === owner)));
    const owners: Owner[] = [];
    for (const [owner, pattern] of this.#byOwner)
      if (this.#byOwner.size === 1 || pattern.test(text)) owners.push(owner);
    return owners;
  }

  #join(entries: readonly Entry<Owner>[]): RegExp {
    const sources = new Set(entries.map(([source]) => source.slice(this.anchor.length)));
    return new RegExp(`${this.anchor}(?:${[...sources].join("|").replace(/\(\?<\w+>/g, "(?:")})`, "s");
  }
}

export class Sieve<Owner> {
  readonly #anchored: readonly Entry<Owner>[];
  readonly #anywhere: Share<Owner>;
  readonly #byCharacter = new Array<Share<Owner> | undefined>(OTHER + 1);
  #firstCharacters: string[] | undefined;

  constructor(entries: readonly Entry<Owner>[]) {
    this.#anchored = entries.filter(([source]) => source.startsWith("^"));
    this.#anywhere = new Share(
      entries.filter(([source]) => !source.startsWith("^")),
      "",
    );
  }

  test(text: string): boolean {
    return this.#shareOf(text).test(text) || this.#anywhere.test(text);
  }

  /** In the order of the entries, those that match at the start first. */
  owners(text: string): readonly Owner[] {
    const atStart = this.#shareOf(text).owners(text);
    const anywhere = this.#anywhere.owners(text);
    return anywhere.length === 0 ? atStart : [...atStart, ...anywhere];
  }

  #shareOf(text: string): Share<Owner> {
    const code = text === "" ? OTHER : Math.min(text.charCodeAt(0), OTHER);
    return this.#byCharacter[code] ?? this.#makeShare(code);
  }

  #makeShare(code: number): Share<Owner> {
    const firsts = (this.#firstCharacters ??= this.#anchored.map(([source]) => firstCharacters(source)));
    const entries = this.#anchored.filter((_, index) => firsts[index]!.includes(EVERY_CHARACTER[code]!));
    return (this.#byCharacter[code] = new Share(entries, "^"));
  }
}
