function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++)
      next[j] = Math.min(row[j]! + 1, next[j - 1]! + 1, row[j - 1]! + Number(a[i - 1] !== b[j - 1]));
    row = next;
  }
  return row[b.length]!;
}

/** Keys and fixed values are read regardless of case, dashes and underscores. */
export function canonical(word: string): string {
  return word.trim().toLowerCase().replace(/[-_]/g, "");
}

export function findWord<Word extends string>(written: string, words: readonly Word[]): Word | undefined {
  return words.find((word) => canonical(word) === canonical(written));
}

const optionNames = new Set<string>();

/** Every section says which keys it has, so that a misspelt key can be told from a stray secret. */
export function learnOptionNames(names: readonly string[]): void {
  for (const name of names) optionNames.add(name);
}

export function isNearOptionName(written: string): boolean {
  if (optionNames.has(written)) return true;
  if (!/^[a-z][a-z_-]{0,39}$/i.test(written)) return false;
  const slips = written.length < 5 ? 1 : 2;
  return [...optionNames].some((name) => editDistance(canonical(written), canonical(name)) <= slips);
}

/** A member of a map as it was written, in any spelling of its key. */
export function memberNamed(map: unknown, key: string): unknown {
  const members = typeof map === "object" && map !== null ? Object.entries(map) : [];
  return members.find(([written]) => canonical(written) === canonical(key))?.[1];
}

/** The mend for an unknown word: the nearest known one, or else all of them. */
export function suggest(written: string, words: readonly string[]): string {
  const wanted = canonical(written).slice(0, 64);
  const distance = (word: string): number =>
    wanted.length > 3 && wanted.startsWith(canonical(word)) ? 2 : editDistance(wanted, canonical(word));
  const [nearest] = words.toSorted((a, b) => distance(a) - distance(b));
  if (nearest === undefined) return "There are none.";
  return distance(nearest) <= Math.max(2, wanted.length / 3)
    ? `Did you mean "${nearest}"?`
    : `Use one of: ${words.join(", ")}.`;
}
