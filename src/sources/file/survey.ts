/**
 * Works out what the ledgers should be, from what is on disk. It changes nothing itself, so a survey that the disk
 * overtakes is simply made again.
 */
import { findDeparted, isAheadOfLive, isTwinOfAny } from "./brought.js";
import {
  endMark,
  fileHolds,
  inspect,
  isCopyOf,
  isPacked,
  isUnreadable,
  mayBeTruncatedSince,
  sizeOf,
  topMark,
} from "./compare.js";
import { isBrought, isRead, liveEntry, type Entry, type Log, type Role } from "./ledger.js";
import { isApart, isImported, isSameInode, isUnchanged, type Found, type Listing } from "./listing.js";
import { beginsLike, isVague, type Mark } from "./mark.js";
import { Pairing } from "./pairing.js";
import { packingIn } from "./packing.js";
import { shapeOf } from "./rotated-names.js";

export interface Placement {
  entry: Entry;
  role: Role;
  /** Absent if only an open descriptor leads to it. */
  file?: Found;
  size: number;
  isCut: boolean;
}

export interface Plan {
  log: Log;
  placements: Placement[];
  /** Entries whose file is no more. `isSuspect`: it may have had lines that were never seen. */
  lost: { entry: Entry; isSuspect: boolean }[];
  /** Whether the live file's mark may have been found in a later file, after its own was rotated away. */
  mayHaveSkipped?: boolean;
  /** The paths of files that are not read, since nothing tells whether they are this log's. */
  untold: string[];
}

export interface Policy {
  /** A new log's rotated files are read if they were written since then. */
  since: number;
  /** Where reading begins in a file that stands at a log's path for the first time. Undefined leaves it alone. */
  firstMark(log: Log, file: Found): Promise<Mark | undefined>;
}

const asItIs = (entry: Entry): Placement => ({ entry, role: entry.role, size: entry.size, isCut: entry.isCut });

/** Undefined leaves a file that a glob matches to a log of its own. */
type Verdict = Role | "later" | undefined;

const passOver = ({ liveAt }: Found): Verdict => (liveAt.length > 0 ? undefined : "skipped");

/** A rotated file was written before the live one, however late it is found. */
function insert({ placements }: Plan, placement: Placement): void {
  const liveAt = placement.role === "rotated" ? placements.findIndex(({ role }) => role === "live") : -1;
  placements.splice(liveAt < 0 ? placements.length : liveAt, 0, placement);
}

/** Gzip's own figure can be too small, so only reading finds the end. */
async function sizeToRead(file: Found, mark: Mark): Promise<number> {
  return Math.max(await sizeOf(file), isPacked(file) ? mark.offset + 1 : 0);
}

export class Survey {
  readonly #pairing: Pairing;
  readonly #plans = new Map<string, Plan>();
  /** Files without an entry that have been dealt with. */
  readonly #judged = new Set<Found>();

  constructor(
    private readonly listing: Listing,
    private readonly policy: Policy,
  ) {
    this.#pairing = new Pairing(listing);
  }

  async plan(logs: readonly Log[]): Promise<Plan[]> {
    await this.#pairing.pairAll(logs);
    for (const log of logs) this.#plans.set(log.path, { log, placements: [], lost: [], untold: [] });
    const plans = [...this.#plans.values()];
    for (const plan of plans) for (const entry of plan.log.entries) await this.#placeKnown(plan, entry);
    // A log has the first say about its rotated files, whose longer names a glob may match too.
    for (const plan of [...plans].sort((a, b) => a.log.path.length - b.log.path.length))
      await this.#placeArchives(plan);
    for (const plan of plans) await this.#placeLive(plan);
    return plans;
  }

  /** Whether the log's live file is the one that it was. */
  #hasStayed(log: Log): boolean {
    const [entry, live] = [liveEntry(log), this.listing.live.get(log.path)];
    return entry !== undefined && live !== undefined && this.#pairing.fileOf.get(entry) === live;
  }

  /** Whether the live file was emptied in place. */
  #wasTruncated(log: Log): boolean {
    const [entry, live] = [liveEntry(log), this.listing.live.get(log.path)];
    return entry !== undefined && live !== undefined && !this.#hasStayed(log) && isSameInode(entry.file, live.facts);
  }

  async #placeKnown(plan: Plan, entry: Entry): Promise<void> {
    const { log } = plan;
    const [file, live] = [this.#pairing.fileOf.get(entry), this.listing.live.get(log.path)];
    if (!file) {
      if (!this.#pairing.onlyOpen.has(entry)) return this.#lose(plan, entry);
      return void plan.placements.push({ ...asItIs(entry), role: live ? "rotated" : entry.role });
    }
    plan.mayHaveSkipped ||= this.#pairing.doubtful.has(entry);
    if (entry.role === "live" && file !== live) plan.mayHaveSkipped ||= await this.#mayBeMistaken(log, entry, file);
    // A file that is renamed to another match of the glob goes on under that name.
    const isOurs =
      file === live || file.archiveOf.includes(log.path) || this.listing.guessAt(file, log.path) || !isRead(entry);
    const home = (!isOurs && this.#plans.get(file.liveAt[0] ?? "")) || plan;
    const passedOver = entry.role === "copy" && this.#hasStayed(log) ? "copy" : "skipped";
    const isLive = file.liveAt.includes(home.log.path) && (entry.role === "live" || file.archiveOf.length === 0);
    home.placements.push({
      entry,
      file,
      role: isRead(entry) ? (isLive ? "live" : "rotated") : passedOver,
      size: await this.#sizeNow(entry, file),
      isCut: entry.isCut || (entry.role === "live" && this.#wasTruncated(log)),
    });
  }

  /** A mark in an empty file or after a shared header fits every file of the log. */
  async #mayBeMistaken(log: Log, entry: Entry, file: Found): Promise<boolean> {
    const live = this.listing.live.get(log.path);
    const wasSeenAs = (known: Entry): boolean =>
      isSameInode(known.file, file.facts) || known.file.mtime === file.facts.mtime;
    if (entry.seen || wasSeenAs(entry) || log.entries.some((other) => other.role === "copy" && wasSeenAs(other)))
      return false;
    if (!isVague(entry.mark) || (entry.mark.offset > 0 && !(live && (await fileHolds(live, entry.mark))))) return false;
    // Rotation deletes the oldest first.
    const older = log.entries.filter(
      (other) => other !== entry && !this.listing.guessAt(this.#pairing.fileOf.get(other), log.path),
    );
    if (older.some((other) => this.#pairing.fileOf.has(other))) return false;
    const wouldKeepInode = !isPacked(file) && !this.#wasTruncated(log);
    return older.length > 0 || wouldKeepInode;
  }

  async #sizeNow(entry: Entry, file: Found): Promise<number> {
    if (!isPacked(file)) return file.facts.bytes;
    // A copy can have the time of its original, and yet more in it than was seen there.
    const isSameText =
      file.facts.mtime === entry.file.mtime && (entry.role !== "live" || packingIn(entry.file) !== "none");
    if (isSameText) return entry.size;
    return isRead(entry) ? sizeToRead(file, entry.mark) : sizeOf(file);
  }

  #lose(plan: Plan, entry: Entry): void {
    const { log } = plan;
    // After a kill in mid-save, and in the first format, two logs can name one file.
    const isTakenOver = this.listing.withInode(entry.file).some((file) => this.#pairing.entryOf.has(file));
    if (!isRead(entry) || (!entry.seen && isTakenOver)) return;
    const wasArchive = entry.role !== "live" || this.listing.originsOf(log.path).length > 0;
    const hasCopy = log.entries.some((other) => other.role === "copy" && this.#pairing.fileOf.has(other));
    const isSuspect = entry.seen ? entry.seen.hasUnseenWrite === true : !wasArchive && !hasCopy;
    plan.lost.push({ entry, isSuspect });
  }

  async #placeArchives(plan: Plan): Promise<void> {
    const { log } = plan;
    const before = liveEntry(log);
    const holder = before && this.#pairing.fileOf.get(before);
    // The name that the live file has been given shows which namesakes are rotated files.
    const isSure = (file: Found): boolean => {
      const guess = this.listing.guessAt(file, log.path);
      return !guess || (guess === "namesake" && shapeOf(file.facts.path) === (holder && shapeOf(holder.facts.path)));
    };
    const all = this.listing.archives.get(log.path) ?? [];
    const archives = all.filter(isSure);
    const holderAt = holder ? archives.indexOf(holder) : -1;
    const wasRenamed = holderAt >= 0 && !this.#wasTruncated(log);
    for (const [at, file] of archives.entries()) {
      if (!this.#isUnjudged(file) || (await this.#placeAgain(plan, file, archives))) continue;
      // An empty one may be a copy that has only just begun. After a rename, it is one whose writer may yet add to it.
      const mayBeCopy = file.facts.bytes === 0 && before && (!wasRenamed || isPacked(file));
      const role = mayBeCopy ? "later" : await this.#judge(log, archives, at, holderAt);
      await this.#placeNew(plan, file, role);
      // The mark's own file was rotated before this one, and is gone already.
      if (role === "rotated") for (const loss of plan.lost) loss.isSuspect ||= loss.entry === before;
    }
    for (const file of all.filter((other) => !isSure(other)))
      if (this.#isUnjudged(file)) await this.#placeGuess(plan, file, archives.length > 0);
  }

  /** Gives whether it is a file that has been brought before, under another name. */
  async #placeAgain(plan: Plan, file: Found, archives: readonly Found[]): Promise<boolean> {
    const { log } = plan;
    if (!isImported(file.facts) || !isBrought(log)) return false;
    const placed = plan.placements.map(({ entry }) => entry);
    const entry = await findDeparted(file, log, this.listing, placed);
    const judged = archives.filter((other) => this.#judged.has(other) || this.#pairing.entryOf.has(other));
    if (!entry && !(await isTwinOfAny(file, judged))) return false;
    this.#judged.add(file);
    if (entry) {
      const role = isRead(entry) ? "rotated" : "skipped";
      insert(plan, { ...asItIs(entry), file, role, size: await this.#sizeNow(entry, file) });
    }
    return true;
  }

  /** It is not read. If it may hold lines of this log, a gap names it. */
  async #placeGuess(plan: Plan, file: Found, hasArchives: boolean): Promise<void> {
    const { log } = plan;
    const [before, live] = [liveEntry(log), this.listing.live.get(log.path)];
    if (file.facts.bytes === 0) return;
    const verdict = await this.#judge(log, [file], 0, -1);
    const role = verdict === "rotated" ? passOver(file) : verdict;
    await this.#placeNew(plan, file, role);
    if (role !== "skipped" || log.history !== "ledger" || (await sizeOf(file)) === 0) return;
    const isUntouched = !before || this.#pairing.onlyOpen.has(before) || (live && isUnchanged(before.file, live.facts));
    const mayBeFirstArchive = !hasArchives && !isUntouched && (await fileHolds(file, before.mark));
    if (mayBeFirstArchive || this.listing.guessAt(file, log.path) === "between" || this.#followsNamesake(log, file))
      plan.untold.push(file.facts.path);
  }

  /** Whether the live file was rotated to a name with words, and this one was written between it and its successor. */
  #followsNamesake(log: Log, { facts }: Found): boolean {
    const [before, live] = [liveEntry(log), this.listing.live.get(log.path)];
    const holder = before && this.#pairing.fileOf.get(before)?.facts;
    if (!holder || !this.listing.namesakes.get(log.path)?.includes(holder.path)) return false;
    const isBegunAfter = !facts.birth || Math.min(facts.birth, facts.mtime) >= holder.mtime;
    return isBegunAfter && facts.mtime >= holder.mtime && (!live || facts.mtime <= live.facts.mtime);
  }

  async #placeNew(plan: Plan, file: Found, role: Verdict): Promise<void> {
    if (role === "later") this.#judged.add(file);
    if (!role || role === "later") return;
    const mark = await (role === "rotated" ? topMark(file) : endMark(file));
    const isCut = role === "rotated" && this.#wasTruncated(plan.log);
    this.#add(plan, file, { role, file: file.facts, size: await sizeOf(file), mark, isCut });
  }

  async #judge(log: Log, archives: readonly Found[], at: number, holderAt: number): Promise<Verdict> {
    const file = archives[at]!;
    const size = await sizeOf(file);
    const [before, live] = [liveEntry(log), this.listing.live.get(log.path)];
    const foreign = passOver(file);
    if (before && live && this.#hasStayed(log)) {
      if (foreign && this.listing.isAhead(file, log.path)) return "later";
      if (size > 0 && (await isCopyOf(file, live))) return "copy";
      if (!isApart(file, log.path) && isImported(file.facts) && isBrought(log) && log.history === "ledger")
        return (await isAheadOfLive(file, before)) ? "later" : "rotated";
      // It could hold the mark as well as the live file does. The attempt to read it says what is wrong.
      if (foreign && isVague(before.mark) && log.history === "ledger" && (await isUnreadable(file))) return "rotated";
      return (await mayBeTruncatedSince(live, before.mark)) ? "later" : foreign;
    }
    if (live && isImported(live.facts) && this.#pairing.entryOf.has(live) && (await isCopyOf(file, live)))
      return "copy";
    if (log.history === "new") return foreign && file.facts.mtime >= this.policy.since ? "rotated" : foreign;
    if (log.history === "position") return holderAt < 0 ? foreign : at > holderAt ? "rotated" : "skipped";
    // The next rotation may be under way already.
    const isNewest = !archives.slice(at + 1).some((other) => this.#isUnjudged(other));
    if (live && this.#wasTruncated(log) && at > holderAt && isNewest && !isPacked(file) && (await isCopyOf(file, live)))
      return "copy";
    // Reading can get ahead of a copy in the moment before the truncation.
    const isOvertaken =
      before?.seen !== undefined &&
      holderAt < 0 &&
      this.#wasTruncated(log) &&
      size < before.mark.offset &&
      (await inspect(file, (content) => beginsLike(content, before.mark)));
    return isOvertaken ? "skipped" : "rotated";
  }

  async #placeLive(plan: Plan): Promise<void> {
    const file = this.listing.live.get(plan.log.path);
    if (!file || !this.#isUnjudged(file) || packingIn(file.facts) === "other") return;
    const mark = await this.policy.firstMark(plan.log, file);
    if (mark)
      this.#add(plan, file, { role: "live", file: file.facts, size: await sizeToRead(file, mark), mark, isCut: false });
  }

  #isUnjudged(file: Found): boolean {
    return !this.#judged.has(file) && this.#pairing.isFree(file);
  }

  #add(plan: Plan, file: Found, entry: Entry): void {
    this.#judged.add(file);
    insert(plan, { ...asItIs(entry), file });
  }
}
