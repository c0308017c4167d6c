/**
 * A link has moved on, or a file has been given a name that is nothing like its own. Only their times can tell which
 * of the files beside it came next: one writer leaves files that follow one another. The rest are only guesses.
 */
import { existsSync, readdirSync } from "node:fs";
import { basename, extname } from "node:path";
import { attempt } from "../../platform/attempt.js";
import { isPlainlyUnset } from "../../platform/clock.js";
import { isRead, type Log } from "./ledger.js";
import { isSameInode, type FileFacts, type Found, type Listing } from "./listing.js";
import { originalOf, packingIn } from "./packing.js";
import { isAlike, originsOf, unpackedName } from "./rotated-names.js";

/** When its writing began at the latest. A packed file is born after its end. */
const startOf = ({ birth, mtime }: FileFacts): number => Math.min(birth, mtime);

/** Whether a name has what a link's two targets have in common: their first word and their extension. */
function isAkin(name: string, [a, b]: readonly string[]): boolean {
  const firstWord = (of: string): string | undefined => /^[a-z]*/i.exec(of)?.[0];
  if (a === undefined || b === undefined) return false;
  return [firstWord, extname].every((part) => part(a) !== part(b) || part(unpackedName(name)) === part(a));
}

/** Where the file that was read last has been left, unless it is still live or has a rotated name. */
function pathLeft(
  last: FileFacts,
  live: FileFacts,
  archives: readonly Found[],
  finished: Found | undefined,
): string | undefined {
  if (isSameInode(last, live) || (finished && archives.includes(finished))) return undefined;
  if (last.path !== live.path) return last.path;
  // A glob that matches its new name matches those like it.
  return finished?.liveAt.length === 0 && finished.facts.path !== live.path ? finished.facts.path : undefined;
}

/** Which part of its path tells a link's targets apart: a folder's name if that is all that differs, else the file's. */
function varyingPart(a: string, b: string): number {
  const [partsA, partsB] = [a.split("/"), b.split("/")];
  const differing = partsA.flatMap((part, at) => (part === partsB[at] ? [] : at));
  return partsA.length === partsB.length && differing.length === 1 ? differing[0]! : partsA.length - 1;
}

/** The paths that there are with another fitting name for one part. */
function variantsOf(path: string, at: number, fits: (name: string) => boolean): string[] {
  const parts = path.split("/");
  const names = attempt(() => readdirSync(`${parts.slice(0, at).join("/")}/`)) ?? [];
  const variants = names.filter(fits).map((name) => parts.with(at, name).join("/"));
  return at < parts.length - 1 ? variants.filter((variant) => existsSync(variant)) : variants;
}

export function addBetween({ path, entries, history }: Log, listing: Listing): void {
  const [lastEntry, live] = [entries.findLast(isRead), listing.live.get(path)?.facts];
  if (!lastEntry || !live || history !== "ledger") return;
  const last = lastEntry.file;
  const [finished] = listing.withInode(last);
  const left = pathLeft(last, live, listing.archives.get(path)!, finished);
  if (!left) return;

  const hasLinkMoved = lastEntry.role === "live" && left === last.path;
  const at = varyingPart(left, hasLinkMoved ? live.path : left);
  const nameIn = (other: string): string =>
    (at < left.split("/").length - 1 && other.split("/")[at]) || basename(other);
  const examples = (hasLinkMoved ? [left, live.path] : [left]).map(nameIn);
  const isLike = (name: string): boolean => examples.some((example) => isAlike(name, example));
  const isNear = (name: string): boolean => isLike(name) || isAkin(name, examples) || originsOf(name).some(isLike);
  const beside = listing
    .lookAt(variantsOf(left, at, isNear))
    .filter((file) => file.liveAt.length === 0 && !file.archiveOf.includes(path))
    .filter(({ facts }) => !entries.some(({ file }) => isSameInode(file, facts)));
  const isPackingOf = ({ facts }: Found, { path }: FileFacts): boolean =>
    packingIn(facts) !== "none" && originalOf(facts) === path;
  const packed = beside.filter((file) => entries.some((entry) => isRead(entry) && isPackingOf(file, entry.file)));
  listing.admit(path, packed, "sure");

  const hasLikeName = ({ facts }: Found): boolean => isLike(nameIn(facts.path));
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
