/** A log that is rotated elsewhere is brought here file by file, in any order and at any pace. */
import { fileHolds, isTelling, sizeOf } from "./compare.js";
import type { Entry, Log } from "./ledger.js";
import type { Found, Listing } from "./listing.js";

/** Whether a longer file that holds the entry's mark is likely to be its own, and not one with the same header. */
export async function mayHaveGrownElsewhere({ file, mark }: Entry, { path }: Log, listing: Listing): Promise<boolean> {
  return file.path === listing.endOf(path) || isTelling(mark, listing.live.get(path));
}

/** The entry that a file had here under another name, before that was replaced. `taken` have their files already. */
export async function findDeparted(
  file: Found,
  log: Log,
  listing: Listing,
  taken: readonly Entry[],
): Promise<Entry | undefined> {
  const departed = log.departed.filter((entry) => !taken.includes(entry));
  const size = await sizeOf(file);
  const same = departed.find(
    (entry) => entry.file.mtime === file.facts.mtime && (entry.size === size || entry.file.bytes === file.facts.bytes),
  );
  if (same) return same;
  for (const entry of departed.toSorted((a, b) => b.mark.offset - a.mark.offset)) {
    if (entry.mark.offset === 0 || file.facts.mtime < entry.file.mtime || !(await fileHolds(file, entry.mark)))
      continue;
    if (await mayHaveGrownElsewhere(entry, log, listing)) return entry;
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
