/**
 * Files with a log's name and words added, such as app.log.day05, may be its rotated files or another program's.
 * They join its archives as guesses, which are not read, until one is found to hold its lines.
 */
import { isRead, type Log } from "./ledger.js";
import { isApart, type Listing } from "./listing.js";
import { shapeOf } from "./rotated-names.js";

/** Each costs an entry in the ledger. */
const MAX_GUESSED_NAMESAKES = 1000;

/** A file that has been read under such a name teaches the shape of the others. */
export function addNamesakes({ path, entries }: Log, listing: Listing): void {
  const paths = listing.namesakes.get(path)!;
  if (paths.length === 0) return;
  const taught = new Set(entries.filter(isRead).map(({ file }) => shapeOf(file.path)));
  const isTaught = (other: string): boolean => taught.has(shapeOf(other));
  listing.admit(path, listing.lookAt(paths.filter(isTaught)), "sure");
  const others = paths.filter((other) => !isTaught(other));
  const guesses =
    others.length > MAX_GUESSED_NAMESAKES ? [] : listing.lookAt(others).filter((file) => !isApart(file, path));
  listing.admit(path, guesses, "namesake");
}
