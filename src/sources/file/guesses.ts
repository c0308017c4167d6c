/**
 * Finds a log's rotated files where their names do not say so. Those that are surely its own join its archives. The
 * others join them as guesses, which are not read unless more comes to light.
 */
import { basename, dirname, extname } from "node:path";
import { isPlainlyUnset } from "../../platform/clock.js";
import { isRead, type Log } from "./ledger.js";
import { isApart, isSameInode, type FileFacts, type Found, type Listing } from "./listing.js";
import { originalOf, packingIn } from "./packing.js";
import { isAlike, shapeOf, unpackedName } from "./rotated-names.js";

/** Each costs an entry in the ledger. */
const MAX_GUESSED_NAMESAKES = 1000;

export function addGuesses(log: Log, listing: Listing): void {
  addNamesakes(log, listing);
  addBetween(log, listing);
}

/** A file that has been read under a name such as app.log.day05 teaches the shape of the others. */
function addNamesakes({ path, entries }: Log, listing: Listing): void {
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

/** When its writing began at the latest. A packed file is born after its end. */
const startOf = ({ birth, mtime }: FileFacts): number => Math.min(birth, mtime);

/** Whether a name has what a link's two targets have in common: their first word and their extension. */
function isAkin(name: string, [a, b]: readonly string[]): boolean {
  const firstWord = (of: string): string | undefined => /^[a-z]*/i.exec(of)?.[0];
  if (a === undefined || b === undefined) return false;
  return [firstWord, extname].every((part) => part(a) !== part(b) || part(unpackedName(name)) === part(a));
}

/** The path that the file which was read last has left behind, if no rotated name leads to it. */
function pathLeft(
  last: FileFacts,
  live: FileFacts,
  archives: readonly Found[],
  finished: Found | undefined,
): string | undefined {
  if (isSameInode(last, live) || (finished && archives.includes(finished))) return undefined;
  return [last.path, finished?.facts.path].find((path) => path !== live.path);
}

/**
 * A link has moved on, or the file has been given a name that is nothing like its own. Only their times can tell which
 * of the files beside it came next: one writer leaves files that follow one another.
 */
function addBetween({ path, entries, history }: Log, listing: Listing): void {
  const [last, live] = [entries.findLast(isRead)?.file, listing.live.get(path)?.facts];
  if (!last || !live || history !== "ledger") return;
  const [finished] = listing.withInode(last);
  const left = pathLeft(last, live, listing.archives.get(path)!, finished);
  if (!left) return;

  const examples = (listing.isLink(path) ? [left, live.path] : [left]).map((one) => basename(one));
  const isLike = (name: string): boolean => examples.some((example) => isAlike(name, example));
  const beside = listing
    .lookAt(listing.pathsIn(dirname(left), (name) => isLike(name) || isAkin(name, examples)))
    .filter((file) => file.liveAt.length === 0 && !file.archiveOf.includes(path))
    .filter(({ facts }) => !entries.some(({ file }) => isSameInode(file, facts)));
  const isPackingOf = ({ facts }: Found, { path }: FileFacts): boolean =>
    packingIn(facts) !== "none" && originalOf(facts) === path;
  const packed = beside.filter((file) => entries.some((entry) => isRead(entry) && isPackingOf(file, entry.file)));
  listing.admit(path, packed, "sure");

  const hasLikeName = ({ facts }: Found): boolean => isLike(basename(facts.path));
  const later = beside.filter(
    (file) => !packed.includes(file) && mayBeBetween(file.facts, last, live, hasLikeName(file)),
  );
  const end = (finished ?? packed.find((file) => isPackingOf(file, last)))?.facts ?? last;
  listing.admit(path, inTurnBetween(later, end, live).filter(hasLikeName), "sure");
  listing.admit(path, later, "between");
}

/** `last` is as it was last seen. A name that is not like the log's own must have come since then. */
function mayBeBetween(facts: FileFacts, last: FileFacts, live: FileFacts, hasLikeName: boolean): boolean {
  if ([last, live, facts].some(({ mtime }) => isPlainlyUnset(mtime))) return hasLikeName;
  const mayBeNextTarget = live.birth >= last.mtime && startOf(facts) > live.birth;
  if (facts.mtime <= last.mtime || mayBeNextTarget) return false;
  return hasLikeName || (startOf(facts) >= last.mtime && facts.mtime <= live.mtime);
}

/** Those that were written after the first file's end and before the next one's birth, and not alongside each other. */
function inTurnBetween(files: readonly Found[], first: FileFacts, next: FileFacts): Found[] {
  if (isPlainlyUnset(first.mtime)) return [];
  const between = files.filter(({ facts }) => startOf(facts) >= first.mtime && facts.mtime <= next.birth);
  const overlap = (a: FileFacts, b: FileFacts): boolean => a !== b && startOf(a) < b.mtime && startOf(b) < a.mtime;
  return between.filter((file) => !between.some((other) => overlap(file.facts, other.facts)));
}
