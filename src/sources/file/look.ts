/** Lists the disk for a survey, until rotation holds still. */
import { findOwnOutput } from "../../platform/own-output.js";
import { addBetween } from "./between.js";
import { Outdated } from "./content.js";
import { isRead, type Log } from "./ledger.js";
import { isSameInode, Listing, type Found } from "./listing.js";
import { addNamesakes } from "./namesakes.js";
import type { Plan } from "./survey.js";

const MAX_LISTINGS = 5;

/** Whether it finds more than that the same files have grown or been renumbered. */
function hasNews({ log, placements, lost }: Plan): boolean {
  if (log.history === "new") return false;
  return (
    lost.length > 0 ||
    placements.some(
      ({ entry, role, file }) =>
        !log.entries.includes(entry) || role !== entry.role || (file && !isSameInode(entry.file, file.facts)),
    )
  );
}

/** The files of a log, as far as rotation changes them. Others may be written to all the time, but not a new copy. */
function outlineOf({ path, entries }: Log, listing: Listing): string {
  const live = listing.live.get(path);
  const isInPlace = entries.some(({ role, file }) => role === "live" && live && isSameInode(file, live.facts));
  const mayBeCopy = (found: Found): boolean =>
    isInPlace &&
    !listing.guessAt(found, path) &&
    !entries.some(({ role, file }) => role !== "copy" && isSameInode(file, found.facts));
  const archives = listing.archives.get(path)!.map((file) => {
    const { path, inode, birth, bytes } = file.facts;
    return [path, inode, birth, listing.isBeingPacked(file), mayBeCopy(file) && bytes].join();
  });
  return [live?.facts.inode, live?.facts.birth, ...archives.sort()].join();
}

export class Looker {
  #lastOutline = "";

  constructor(
    private readonly storeFolders: readonly string[],
    private readonly oldFolder: string | undefined,
  ) {}

  /** A file that is renamed in mid-listing can be missed, so news of rotated files is believed the second time. */
  list(logs: readonly Log[]): Listing {
    for (let count = 0; count < MAX_LISTINGS; count++) {
      const { listing, outline } = this.#listOnce(logs);
      if (outline === this.#lastOutline && !listing.isTorn) return listing;
      this.#lastOutline = outline;
    }
    throw new Outdated();
  }

  /** A survey reads files after it has listed them. Throws `Outdated` if it has news of a log that was rotated meanwhile. */
  confirm(logs: readonly Log[], listing: Listing, plans: readonly Plan[]): void {
    const changed = plans.filter(hasNews).map(({ log }) => log);
    if (changed.length === 0) return;
    const now = this.#listOnce(logs).listing;
    const isOvertaken = (log: Log): boolean =>
      listing.hasShrunk(log.path) || outlineOf(log, listing) !== outlineOf(log, now);
    if (now.isTorn || changed.some(isOvertaken)) throw new Outdated();
  }

  #listOnce(logs: readonly Log[]): { listing: Listing; outline: string } {
    const listing = new Listing(findOwnOutput(this.storeFolders), this.oldFolder);
    const outline: unknown[] = [];
    for (const { path } of logs) listing.addLive(path);
    for (const log of logs) {
      const { path, entries } = log;
      const known = entries.map(({ file }) => file);
      listing.addArchives(path, known);
      const moved = entries
        .filter((entry) => isRead(entry) && listing.withInode(entry.file).length === 0)
        .filter(({ seen }) => seen?.content?.stats().nlink !== 0)
        .flatMap(({ file }) => listing.search(file) ?? []);
      if (moved.length > 0) listing.addArchives(path, [...known, ...moved]);
      addNamesakes(log, listing);
      addBetween(log, listing);
      for (const file of listing.archives.get(path)!)
        outline.push(file.facts.path, file.facts.inode, listing.isBeingPacked(file));
    }
    return { listing, outline: outline.join() };
  }
}
