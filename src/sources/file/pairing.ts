/** Finds the file of each entry, by the surest sign first: its inode, then its time and size, then its bytes. */
import { mayHaveGrownElsewhere } from "./brought.js";
import { agreesWith, fileHolds, isCopyOf, isPacked, isTelling, sizeOf } from "./compare.js";
import type { Content } from "./content.js";
import { firstUnread } from "./first-format.js";
import { isBrought, isOwed, isRead, UNKNOWN, type Entry, type Log } from "./ledger.js";
import { isImported, isUnchanged, type Found, type Listing } from "./listing.js";
import { holds, isBlankMark, isVague } from "./mark.js";
import { originalOf, packingIn } from "./packing.js";

/** Beyond this, time and size are trusted without unpacking the file. */
const MAX_VERIFIED_BYTES = 256 * 1024;

/** The further a mark is, the fewer files it fits. Of equals, one that is done with must not take another's file. */
function compareClaims(a: Entry, b: Entry): number {
  const rank = (entry: Entry): number => (entry.role === "live" ? 1 : isOwed(entry) ? 0 : 2);
  return b.mark.offset - a.mark.offset || rank(a) - rank(b);
}

export class Pairing {
  readonly fileOf = new Map<Entry, Found>();
  readonly entryOf = new Map<Found, Entry>();
  /** Entries whose file is listed nowhere, but is still open. */
  readonly onlyOpen = new Set<Entry>();
  /** Entries whose mark may belong to an older file than the one that they have. */
  readonly doubtful = new Set<Entry>();

  constructor(private readonly listing: Listing) {}

  async pairAll(logs: readonly Log[]): Promise<void> {
    const all = logs.flatMap((log) => log.entries.map((entry) => ({ log, entry })));
    all.sort((a, b) => compareClaims(a.entry, b.entry));
    for (const { log, entry } of all) await this.#byInode(log, entry);
    const unpaired = all.filter(({ entry }) => !this.fileOf.has(entry));
    const packed = unpaired.length > 0 ? this.listing.files.filter(isPacked) : [];
    for (const { entry } of unpaired) await this.#byTime(entry, packed);
    for (const { log, entry } of all) {
      if (entry.role === "live") await this.#followLive(log, entry);
      if (!this.fileOf.has(entry) && !this.onlyOpen.has(entry)) await this.#followArchive(log, entry);
    }
    for (const log of logs) await this.#followBackedUp(log);
  }

  /** Whether it has no entry, and is whole. */
  isFree(file: Found): boolean {
    return !this.entryOf.has(file) && !this.listing.isBeingPacked(file);
  }

  #pair(entry: Entry, file: Found): void {
    const [fileBefore, entryBefore] = [this.fileOf.get(entry), this.entryOf.get(file)];
    if (fileBefore) this.entryOf.delete(fileBefore);
    if (entryBefore) this.fileOf.delete(entryBefore);
    this.fileOf.set(entry, file);
    this.entryOf.set(file, entry);
  }

  async #byInode(log: Log, entry: Entry): Promise<void> {
    for (const file of this.listing.withInode(entry.file)) {
      if (this.entryOf.has(file) || (!isRead(entry) && file.liveAt.includes(log.path) && !isPacked(file))) continue;
      if (isUnchanged(entry.file, file.facts) || (!isRead(entry) && entry.file.bytes === UNKNOWN))
        return this.#pair(entry, file);
      // What was passed over and is written to is judged anew, if it could be wanted.
      if (entry.role === "copy" || (entry.role === "skipped" && file.liveAt.length > 0)) continue;
      if ((await fileHolds(file, entry.mark)) ?? true) return this.#pair(entry, file);
    }
  }

  /** Packing keeps a file's time. */
  async #byTime(entry: Entry, packed: readonly Found[]): Promise<void> {
    const open = entry.seen?.content?.stats();
    const [mtime, size] = open?.nlink === 0 ? [open.mtimeMs, open.size] : [entry.file.mtime, entry.size];
    for (const file of packed) {
      if (file.facts.mtime !== mtime || !this.isFree(file)) continue;
      if (packingIn(file.facts) === "other") return this.#pair(entry, file);
      if ((await sizeOf(file)) !== size % 2 ** 32) continue;
      if (size > MAX_VERIFIED_BYTES || ((await fileHolds(file, entry.mark)) ?? true)) return this.#pair(entry, file);
    }
  }

  /**
   * The first rotation after the mark was made took the mark with it, so the oldest new archive that holds it is its file.
   * That goes even if the live file holds it too, as one with the same header does.
   */
  async #followLive(log: Log, entry: Entry): Promise<void> {
    const [live, paired] = [this.listing.live.get(log.path), this.fileOf.get(entry)];
    if (paired && (paired !== live || isUnchanged(entry.file, paired.facts))) return;
    const open = paired ? undefined : await this.#stillOpen(entry);
    if (open && open.stats().nlink > 0) return void this.onlyOpen.add(entry);
    // Where files are brought from elsewhere, an old one can be without an entry for a while.
    const isOld = ({ facts }: Found): boolean => isImported(entry.file) && facts.mtime < entry.file.mtime;
    const archives = (await this.#archivesFor(entry, log.path)).filter(
      (file) =>
        !isOld(file) &&
        (this.isFree(file) || this.entryOf.get(file)?.role === "copy") &&
        !this.listing.isAhead(file, log.path),
    );
    // A replacement with the same bytes, as rsync or a restored backup makes, has another inode.
    const isWhole = live && live.facts.bytes >= (open?.size() ?? 0);
    const replacement = isWhole && this.isFree(live) && entry.mark.offset > 0 ? [live] : [];
    // With no list of the archives that there were, any of them may be older than the mark.
    const isBlind = log.history === "position";
    if (isBlind && (paired || entry.mark.offset === 0)) return this.#followPosition(log, entry, paired, archives);
    // One that the live file begins with is no copy of it, if a later one shows that there was a truncation since.
    let lookalike: Found | undefined;
    for (const file of isBlind ? [...archives, ...replacement].reverse() : [...archives, ...replacement]) {
      if ((file !== live && (await sizeOf(file)) === 0) || !(await fileHolds(file, entry.mark))) continue;
      // A deleted file that is still open tells more than its mark does.
      if (open && !(await agreesWith(file, open))) continue;
      if (!paired || !(await isCopyOf(file, paired))) return this.#pair(entry, lookalike ?? file);
      if (this.isFree(file)) lookalike ??= file;
    }
  }

  async #followPosition(log: Log, entry: Entry, live: Found | undefined, archives: readonly Found[]): Promise<void> {
    const fitting: Found[] = [];
    for (const file of isVague(entry.mark) ? archives : []) {
      if ((await sizeOf(file)) === 0 || (await fileHolds(file, entry.mark)) === false) continue;
      if (!live || !(await isCopyOf(file, live))) fitting.push(file);
    }
    const { file, isDoubtful } = await firstUnread(fitting, entry.mark, log.past);
    if (isDoubtful) this.doubtful.add(entry);
    if (file) this.#pair(entry, file);
  }

  /** A file that is brought here and begins with all of the one before is that one grown, even if a backup is kept. */
  async #followBackedUp(log: Log): Promise<void> {
    const [live, entry] = [this.listing.live.get(log.path), log.entries.findLast(isRead)];
    const backup = entry && this.fileOf.get(entry);
    if (!live || !backup || !this.isFree(live) || !isImported(live.facts) || backup.facts.bytes === 0) return;
    // Packing keeps a file's time too.
    if (!isPacked(live) && (await isCopyOf(backup, live))) this.#pair(entry, live);
  }

  /** For one that was packed after it grew or with a new time, was restored in its place, or was rotated elsewhere. */
  async #followArchive(log: Log, entry: Entry): Promise<void> {
    const live = this.listing.live.get(log.path);
    const wasPacked = packingIn(entry.file) !== "none";
    const archives = await this.#archivesFor(entry, log.path);
    for (const origin of this.listing.originsOf(log.path)) archives.push(...(await this.#archivesFor(entry, origin)));
    const isBlank = isBlankMark(entry.mark);
    // Rotation deletes the oldest first.
    const older = log.entries.slice(0, log.entries.indexOf(entry));
    const mustBeThere = entry.role === "rotated" && isOwed(entry) && older.some((other) => this.fileOf.has(other));
    const open = await this.#stillOpen(entry);
    for (const file of archives.concat(live ?? [])) {
      const { path, bytes } = file.facts;
      const isRestored = path === entry.file.path && bytes === entry.file.bytes && !isBlank && !open;
      const mayBePacking =
        isPacked(file) && !wasPacked && (!isBlank || mustBeThere || originalOf(file.facts) === entry.file.path);
      const mayBeBrought = file !== live && !isPacked(file) && isImported(file.facts) && !isBlank;
      if (!this.isFree(file) || !(isRestored || mayBePacking || mayBeBrought)) continue;
      const isOtherState = isImported(entry.file) && file.facts.mtime !== entry.file.mtime;
      if (isOtherState && isBrought(log) && !(await mayHaveGrownElsewhere(entry, log, this.listing))) continue;
      if ((await fileHolds(file, entry.mark)) && (!open || (await agreesWith(file, open))))
        return this.#pair(entry, file);
    }
    if (open) this.onlyOpen.add(entry);
  }

  async #stillOpen({ seen, mark, file }: Entry): Promise<Content | undefined> {
    // A listed file has been found not to hold the mark. It can come to again, if the mark is at the end of a hole.
    if (this.listing.withInode(file).length > 0) return undefined;
    return seen?.content && (await holds(seen.content, mark).catch(() => false)) ? seen.content : undefined;
  }

  /** A guess is among them only if the mark can prove it right. */
  async #archivesFor(entry: Entry, path: string): Promise<Found[]> {
    const [archives, live] = [this.listing.archives.get(path) ?? [], this.listing.live.get(path)];
    const sure = archives.filter((file) => !this.listing.guessAt(file, path));
    if (sure.length === archives.length) return sure;
    const isProof = await isTelling(entry.mark, live);
    return isProof ? [...sure, ...archives.filter((file) => this.listing.guessAt(file, path))] : sure;
  }
}
