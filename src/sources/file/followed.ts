/** One log while the source runs: its ledger, and the reader that it has while it holds one of the places. */
import type { Clock } from "../../platform/clock.js";
import { Outdated } from "./content.js";
import { closeEntry, isOwed, liveEntry, toSaved, withEntries, type Entry, type Log } from "./ledger.js";
import { isSameInode, isUnchanged, type Listing } from "./listing.js";
import { isVague } from "./mark.js";
import { Reader, type ReadOptions } from "./reader.js";
import { packingIn } from "./packing.js";
import type { Outlet, Scope } from "./scope.js";
import type { Placement } from "./survey.js";
import { explain } from "./troubles.js";

export class Followed {
  /** When it wants its next turn. */
  dueAt = Infinity;
  /** When it last got its place or had lines. */
  activeAt = 0;
  /** Under `ignore_older`, it costs no saved state until it is written to. */
  isIgnored = false;
  open: { outlet: Outlet; reader: Reader; at: number } | undefined;
  #awaitsSurvey = false;
  #trouble: string | undefined;

  constructor(
    readonly log: Log,
    private readonly scope: Scope,
    private readonly options: ReadOptions,
    private readonly clock: Clock,
  ) {}

  entryAt(path: string): Entry | undefined {
    return path === this.log.path ? liveEntry(this.log) : this.log.entries.find(({ file }) => file.path === path);
  }

  /** Gives whether what was written can be read without a survey. */
  hearOfWrite(path: string): boolean {
    const entry = this.entryAt(path);
    if (!entry?.seen) return false;
    entry.seen.hasUnseenWrite = !entry.seen.content;
    if (this.#awaitsSurvey || !entry.seen.content || (entry.role === "live" && isVague(entry.mark))) return false;
    this.dueAt = 0;
    return true;
  }

  /** Takes the survey's word for its files. */
  place(placements: readonly Placement[]): void {
    const { log } = this;
    const before = log.entries;
    Object.assign(
      log,
      withEntries(
        log,
        placements.map(({ entry }) => entry),
      ),
    );
    let isChanged = log.history !== "ledger" || before.length !== placements.length;
    log.history = "ledger";
    let hasNews = false;
    for (const [at, placement] of placements.entries()) {
      const isNew = !placement.entry.seen;
      const isMoved = this.#update(placement) || before[at] !== placement.entry;
      isChanged ||= isMoved;
      hasNews ||= !placement.file || ((isMoved || isNew) && (isOwed(placement.entry) || this.open !== undefined));
    }
    if (hasNews || this.#awaitsSurvey || this.open?.reader.failure) this.dueAt = 0;
    this.#awaitsSurvey = false;
    if (isChanged) this.#save();
  }

  /** Notes what the listing says of its path. */
  look(listing: Listing): void {
    const { path, entries } = this.log;
    const error = listing.troubles.get(path);
    const isOpen = listing.live.has(path) || entries.some(({ seen }) => seen?.content);
    this.#trouble = error === undefined && isOpen ? undefined : explain(path, error);
    this.#showState();
  }

  async takePlace(): Promise<void> {
    const outlet = await this.scope.open(this.log.path);
    const reader = new Reader(this.log, outlet.context, this.options, () => {
      this.isIgnored = false;
      this.#save();
    });
    this.activeAt = this.clock.monotonic();
    this.open = { outlet, reader, at: this.activeAt };
    this.dueAt = 0;
    this.#showState();
  }

  async leavePlace(): Promise<void> {
    const { open } = this;
    this.open = undefined;
    open?.reader.close();
    await open?.outlet.close();
  }

  /** Gives false if a survey must come first. */
  async turn(): Promise<boolean> {
    try {
      // A ledger that no survey has confirmed says nothing of the disk.
      this.dueAt = this.log.entries.every(({ seen }) => seen) ? await this.open!.reader.turn() : Infinity;
    } catch (error) {
      if (!(error instanceof Outdated)) throw error;
      this.dueAt = Infinity;
      this.#awaitsSurvey = true;
    }
    if (this.dueAt === 0) this.activeAt = this.clock.monotonic();
    this.#showState();
    return !this.#awaitsSurvey;
  }

  /** Gives whether anything that is saved has changed. */
  #update({ entry, role, file, size, isCut }: Placement): boolean {
    const facts = file?.facts ?? entry.file;
    const now = this.clock.monotonic();
    const seen = (entry.seen ??= { grewAt: now, surveyedAt: now });
    const isSame = isUnchanged(entry.file, facts);
    const isMoved = entry.role !== role || entry.file.path !== facts.path || Boolean(seen.isGone) !== !file;
    // A writer can go on with a file that has been packed and deleted. One that was packed elsewhere can have more in it.
    const open = packingIn(facts) === "none" ? undefined : seen.content?.stats();
    const outlivesPacking = open?.nlink === 0 && size <= Math.max(open.size, entry.mark.offset + 1);
    if (file && !isSame && (seen.content?.isPacked || !(isSameInode(entry.file, facts) || outlivesPacking)))
      closeEntry(entry);
    if (isMoved || size !== entry.size) seen.grewAt = now;
    seen.surveyedAt = now;
    seen.isGone = !file;
    seen.hasUnseenWrite = false;
    Object.assign(entry, { role, file: facts, size, isCut });
    return isMoved || (file !== undefined && !isSame);
  }

  #save(): void {
    if (!this.isIgnored) this.scope.save(toSaved(this.log));
  }

  #showState(): void {
    const failure = this.open?.reader.failure;
    const problem = failure ? explain(failure.path, failure.error) : this.#trouble;
    const isWaiting = failure ? failure.path === this.log.path : problem !== undefined;
    this.open?.outlet.context.setState(isWaiting ? "waiting" : "open", problem);
  }
}
