/**
 * Finds a log's rotated files where their names do not say so. Those that are surely its own join its archives. The
 * others join them as guesses, which are not read unless more comes to light.
 */
import { basename, dirname, extname } from "node:path";
import { isPlainlyUnset } from "../../platform/clock.js";
import { isRead, type Log } from "./ledger.js";
import { isSameInode, type FileFacts, type Found, type Listing } from "./listing.js";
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
  // A glob's match that is not named after all of the log is a log of its own.
  const isApart = ({ facts, liveAt }: Found): boolean =>
    liveAt.length > 0 && !basename(facts.path).startsWith(basename(path));
  const guesses = others.length > MAX_GUESSED_NAMESAKES ? [] : listing.lookAt(others).filter((file) => !isApart(file));
  listing.admit(path, guesses, "namesake");
}

/** When its writing began at the latest. A packed file is born after its end. */
const startOf = ({ birth, mtime }: FileFacts): number => Math.min(birth, mtime);

const hasTimes = (facts: FileFacts): boolean => !isPlainlyUnset(startOf(facts));

/** Whether a name has what the two others have in common: their first word and their extension. */
function isAkin(name: string, a: string, b: string): boolean {
  const firstWord = (of: string): string | undefined => /^[a-z]*/i.exec(of)?.[0];
  return [firstWord, extname].every((part) => part(a) !== part(b) || part(unpackedName(name)) === part(a));
}

/**
 * A link has moved on, or the file has been given a name that is nothing like its own. Only their times can tell which
 * of the files beside it came next: one writer leaves files that follow one another.
 */
function addBetween({ path, entries, history }: Log, listing: Listing): void {
  const [last, live] = [entries.findLast(isRead)?.file, listing.live.get(path)?.facts];
  if (!last || !live || history !== "ledger" || isSameInode(last, live)) return;
  const [finished] = listing.withInode(last);
  const left = last.path === live.path ? finished?.facts : last;
  if (!left || left.path === live.path || (finished && listing.archives.get(path)!.includes(finished))) return;

  const [leftName, liveName] = [basename(left.path), basename(live.path)];
  const isLikeThem = (name: string): boolean => isAlike(name, leftName) || (isLink && isAlike(name, liveName));
  const isLink = listing.isLink(path);
  const beside = listing
    .lookAt(
      listing.pathsIn(dirname(left.path), (name) => isLikeThem(name) || (isLink && isAkin(name, leftName, liveName))),
    )
    .filter((file) => file.liveAt.length === 0 && !file.archiveOf.includes(path));
  const read = new Set(entries.filter(isRead).map(({ file }) => file.path));
  const isRepacked = ({ facts }: Found): boolean => packingIn(facts) !== "none" && read.has(originalOf(facts));
  const packed = beside.filter(isRepacked);
  listing.admit(path, packed, "sure");

  const end = (finished ?? packed.find(({ facts }) => originalOf(facts) === last.path))?.facts.mtime ?? last.mtime;
  const isClockSure = hasTimes(last) && hasTimes(live) && live.birth >= last.mtime;
  const later = beside.filter((file) => {
    const { facts } = file;
    if (isRepacked(file) || entries.some((entry) => isSameInode(entry.file, facts))) return false;
    const isLike = isLikeThem(basename(facts.path));
    if ([last, live, facts].some(({ mtime }) => isPlainlyUnset(mtime))) return isLike;
    // One that was begun after the live file may be the link's next target.
    if (facts.mtime <= last.mtime || (isClockSure && startOf(facts) > live.birth)) return false;
    return isLike || (startOf(facts) >= last.mtime && facts.mtime <= live.mtime);
  });
  const inTurn = later.filter(({ facts }) => startOf(facts) >= end && facts.mtime <= live.birth);
  for (const file of later) {
    const { facts } = file;
    const overlaps = ({ facts: other }: Found): boolean =>
      other !== facts && startOf(other) < facts.mtime && startOf(facts) < other.mtime;
    const isSure = isClockSure && isLikeThem(basename(facts.path)) && inTurn.includes(file) && !inTurn.some(overlaps);
    listing.admit(path, [file], isSure ? "sure" : "between");
  }
}
