/** Lists the disk for a survey, until rotation holds still. */
import { findOwnOutput } from "../../platform/own-output.js";
import { Outdated } from "./content.js";
import { isRead, type Log } from "./ledger.js";
import { Listing } from "./listing.js";

const MAX_LISTINGS = 5;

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

  #listOnce(logs: readonly Log[]): { listing: Listing; outline: string } {
    const listing = new Listing(findOwnOutput(this.storeFolders), this.oldFolder);
    const outline: unknown[] = [];
    for (const { path } of logs) listing.addLive(path);
    for (const { path, entries } of logs) {
      const known = entries.map(({ file }) => file);
      listing.addArchives(path, known);
      const moved = entries
        .filter((entry) => isRead(entry) && listing.withInode(entry.file).length === 0)
        .filter(({ seen }) => seen?.content?.stats().nlink !== 0)
        .flatMap(({ file }) => listing.search(file) ?? []);
      if (moved.length > 0) listing.addArchives(path, [...known, ...moved]);
      for (const file of listing.archives.get(path)!)
        outline.push(file.facts.path, file.facts.inode, listing.isBeingPacked(file));
    }
    return { listing, outline: outline.join() };
  }
}
