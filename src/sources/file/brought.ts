/** A log that is rotated elsewhere is brought here file by file, in any order and at any pace. */
import { fileHolds, sizeOf } from "./compare.js";
import type { Entry } from "./ledger.js";
import type { Found } from "./listing.js";
import { isVague } from "./mark.js";

/** The entry that a file had here under another name, before that was replaced. `livePath` has no link in it. */
export async function findDeparted(
  departed: readonly Entry[],
  file: Found,
  livePath: string,
): Promise<Entry | undefined> {
  const size = await sizeOf(file);
  const same = departed.find(
    (entry) => entry.file.mtime === file.facts.mtime && (entry.size === size || entry.file.bytes === file.facts.bytes),
  );
  if (same) return same;
  for (const entry of departed.toSorted((a, b) => b.mark.offset - a.mark.offset)) {
    // A small file that was rotated already is less likely to have grown than to share its start with another.
    const mayHaveGrown = entry.mark.offset > 0 && (entry.file.path === livePath || !isVague(entry.mark));
    if (mayHaveGrown && (await fileHolds(file, entry.mark))) return entry;
  }
  return undefined;
}

/** Whether it has come under its new name while it is still here under its old one. */
export async function isTwinOfAny(file: Found, others: readonly Found[]): Promise<boolean> {
  for (const other of others)
    if (other.facts.mtime === file.facts.mtime && (await sizeOf(other)) === (await sizeOf(file))) return true;
  return false;
}

/** Whether it is what has become of the live file, whose replacement has yet to come. */
export async function isAheadOfLive(file: Found, { file: live, mark }: Entry): Promise<boolean> {
  return file.facts.mtime >= live.mtime && mark.offset > 0 && (await fileHolds(file, mark)) === true;
}
