/** The logs of one source. A survey brings their ledgers up to date, and owns up to what has vanished unread. */
import { basename } from "node:path";
import { isPlainlyUnset } from "../../platform/clock.js";
import { errorCode } from "../../platform/errors.js";
import type { Draft } from "../../record/record.js";
import type { SourceContext } from "../source.js";
import { READ_BYTES, wholeLength } from "./chunk.js";
import { endMark, inspect, isPacked } from "./compare.js";
import { readPast } from "./first-format.js";
import { Followed } from "./followed.js";
import { closeEntry, fromSaved, isOwed, type Log } from "./ledger.js";
import { isMounted, isSameInode, type Found, type Listing } from "./listing.js";
import { Looker } from "./look.js";
import { markAt, TOP, type Mark } from "./mark.js";
import type { ReadOptions } from "./reader.js";
import { looseOriginsOf, originsOf } from "./rotated-names.js";
import type { Scope } from "./scope.js";
import { Survey, type Plan } from "./survey.js";
import { removedGap, replacedGap, untoldGap } from "./troubles.js";
import { findUnmarked } from "./unmarked.js";

export interface FollowOptions extends ReadOptions {
  from: "start" | "end";
  ignoreOlderMs: number | undefined;
  oldFolder: string | undefined;
}

const MAX_LOGS = 20_000;
/** How many logs are open at a time. */
const MAX_PLACES = 256;
/** When every place is busy, they are taken in turns this long. */
const TURN_MS = 5000;
/** A folder that is bound from elsewhere on the same file system cannot be told from a removed one, but comes soon. */
const MOUNT_WAIT_MS = 20_000;

const hasNewArchive = ({ placements }: Plan): boolean =>
  placements.some(({ entry, role }) => role === "rotated" && (entry.role === "live" || !entry.seen));

/** A closed file's last write and its removal can both fall just before the listing. */
async function suspectLateWrites(
  plans: readonly Plan[],
  lateWrites: () => Promise<ReadonlySet<string>>,
): Promise<void> {
  let written;
  for (const { log, lost } of plans) {
    for (const loss of lost.filter(({ entry }) => entry.seen && !entry.seen.content)) {
      written ??= await lateWrites();
      loss.isSuspect ||= written.has(loss.entry.role === "live" ? log.path : loss.entry.file.path);
    }
  }
}

export class Shelf {
  readonly logs = new Map<string, Followed>();
  /** Wanted paths that have been written to since the last survey, and have no entry. */
  readonly #strangers = new Set<string>();
  /** Paths that the last survey found not to be for reading, such as the agent's own. */
  #refused: ReadonlyMap<string, unknown> = new Map();
  /** Paths whose file the last survey found renamed. Word of its last write can come after that. */
  #justLeft = new Set<string>();
  readonly #placed = new Set<Followed>();
  readonly #looker: Looker;
  readonly #startedAt: number;

  constructor(
    private readonly scope: Scope,
    private readonly options: FollowOptions,
    private readonly context: SourceContext,
  ) {
    this.#looker = new Looker(context.storeFolders, options.oldFolder);
    this.#startedAt = context.clock.monotonic();
  }

  async load(): Promise<void> {
    const logs = this.scope.load().map(fromSaved);
    const hasPositions = logs.some(({ history }) => history === "position");
    const pastOf = hasPositions ? await readPast(this.context) : undefined;
    for (const log of logs) {
      if (log.history === "position") log.past = pastOf?.(this.scope.nameOf(log.path));
      if (log.pushingAfter !== undefined)
        log.unmarked = await findUnmarked(this.context, this.scope.nameOf(log.path), log.pushingAfter);
      log.pushingAfter = undefined;
      this.#add(log);
    }
  }

  /**
   * Gives the paths to watch. Throws `Outdated`, with nothing changed, if the disk moves under it.
   * `lateWrites` gives the paths that have been written to since it was last told.
   */
  async survey(lateWrites: () => Promise<ReadonlySet<string>>): Promise<string[]> {
    const { scope, context, options } = this;
    const { matches, places } = await scope.expand();
    const fresh = matches.filter((path) => !this.logs.has(path));
    const unread = fresh.splice(Math.max(0, MAX_LOGS - this.logs.size));
    const logs = [...this.logs.values()].map(({ log }) => log);
    for (const path of fresh) logs.push({ path, entries: [], departed: [], history: "new" });
    const listing = this.#looker.list(logs);
    const ignored = new Set<Log>();
    const plans = await new Survey(listing, {
      since: Math.max(scope.since(), context.clock.now() - (options.ignoreOlderMs ?? Infinity)),
      firstMark: (log, file) => this.#firstMark(log, file, ignored),
    }).plan(this.#judgeable(logs, listing));
    this.#looker.confirm(logs, listing, plans);
    await suspectLateWrites(plans, lateWrites);

    const removed = this.#missedStrangers(plans, listing);
    this.#justLeft = new Set(plans.filter(hasNewArchive).map(({ log }) => log.path));
    for (const { log, placements } of plans) {
      if (!this.logs.has(log.path) && (placements.length > 0 || scope.isFixed))
        this.#add(log).isIgnored = ignored.has(log) && !scope.isFixed;
    }
    for (const plan of plans) await this.#ownUp(plan, listing, removed);
    if (removed.length > 0) context.note(removedGap(removed));
    // Those that gain an entry are saved before those that give it up.
    const gains = ({ log, placements }: Plan): number => placements.length - log.entries.length;
    for (const { log, placements } of plans.sort((a, b) => gains(b) - gains(a)))
      this.logs.get(log.path)?.place(placements);
    for (const followed of this.logs.values()) await this.#tidy(followed, listing);
    this.#refused = listing.troubles;
    const problem = `${unread[0]} is not read: there are over ${MAX_LOGS} matches. Narrow the pattern. [MATCH_NOT_READ]`;
    scope.show(this.logs.size, unread.length > 0 ? problem : undefined);
    return [...places, ...this.#pathsBeside(listing)];
  }

  /** Gives whether the write calls for a survey. */
  hearOfStranger(path: string): boolean {
    if (this.#refused.has(path) || !this.scope.wants(path)) return false;
    if (this.#strangers.size < MAX_LOGS && !this.#justLeft.has(path)) this.#strangers.add(path);
    return true;
  }

  /** Gives a log a place, if need be that of the one that has been idle longest. Gives whether it has one. */
  async seat(followed: Followed): Promise<boolean> {
    if (followed.open) return true;
    if (this.#placed.size >= MAX_PLACES) {
      const now = this.context.clock.monotonic();
      const willing = [...this.#placed].filter(({ dueAt, open }) => dueAt > now || now - open!.at > TURN_MS);
      if (willing.length === 0) return false;
      await this.#unseat(willing.reduce((a, b) => (b.activeAt < a.activeAt ? b : a)));
    }
    await followed.takePlace();
    this.#placed.add(followed);
    return true;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#placed].map((followed) => this.#unseat(followed)));
  }

  /** Those that came and went between two surveys. Each other new file may be one of them, renamed. */
  #missedStrangers(plans: readonly Plan[], listing: Listing): string[] {
    const strangers = [...this.#strangers];
    this.#strangers.clear();
    const names = new Set([...this.logs.keys()].map((path) => basename(path)));
    const isRotated = (path: string): boolean => {
      const name = basename(path);
      const origins = [...originsOf(name), ...looseOriginsOf(name).filter((origin) => name.startsWith(origin))];
      return origins.some((origin) => names.has(origin));
    };
    const gone = strangers.filter((path) => listing.isVacant(path) && !isRotated(path));
    const heard = new Set(strangers.map((path) => listing.live.get(path)));
    const others = plans.flatMap(({ placements }) =>
      placements.filter(({ entry, file }) => !entry.seen && !heard.has(file)),
    );
    return gone.slice(others.length);
  }

  #add(log: Log): Followed {
    const followed = new Followed(log, this.scope, this.options, this.context.clock);
    this.logs.set(log.path, followed);
    return followed;
  }

  #unseat(followed: Followed): Promise<void> {
    this.#placed.delete(followed);
    return followed.leavePlace();
  }

  /** A ledger is kept as it is while its path cannot be looked at, or while the disk may not be mounted yet. */
  #judgeable(logs: readonly Log[], listing: Listing): Log[] {
    const isBare = listing.files.length === 0;
    const hasWaited = this.context.clock.monotonic() - this.#startedAt >= MOUNT_WAIT_MS;
    return logs.filter(({ path, entries }) =>
      listing.troubles.has(path)
        ? entries.length === 0
        : !isBare || entries.every(({ seen, file }) => seen ?? (hasWaited && isMounted(file))),
    );
  }

  async #firstMark(log: Log, file: Found, ignored: Set<Log>): Promise<Mark | undefined> {
    const { from, ignoreOlderMs = Infinity, isWide } = this.options;
    const { mtimeMs, ctimeMs, size } = file.stats;
    if (log.history !== "new") return TOP;
    // What was written before the clock was set only looks old.
    if (this.context.clock.now() - mtimeMs > ignoreOlderMs && !isPlainlyUnset(ctimeMs)) {
      ignored.add(log);
      return isPacked(file) ? undefined : endMark(file);
    }
    if (from === "start") return TOP;
    const lastLineEnd = await inspect(file, async (content) => {
      const at = Math.max(0, size - READ_BYTES);
      return markAt(content, at + wholeLength(await content.read(at, size - at), at, isWide));
    });
    return lastLineEnd ?? TOP;
  }

  async #ownUp(
    { log, lost, placements, mayHaveSkipped, untold }: Plan,
    listing: Listing,
    removed: string[],
  ): Promise<void> {
    const [followed, live] = [this.logs.get(log.path)!, listing.live.get(log.path)];
    const note = (draft: Draft): void => (followed.open?.outlet.context ?? this.context).note(draft);
    if (mayHaveSkipped) note(replacedGap(log.path));
    if (untold.length > 0) note(untoldGap(log.path, untold));
    for (const { entry, isSuspect } of lost) {
      const unended = entry.seen?.unended;
      if (unended && (await this.seat(followed))) followed.open!.reader.handOnAlone(unended);
      const isWhole = unended && followed.open ? entry.size <= entry.mark.offset + unended.length : !isOwed(entry);
      if (isSuspect || !isWhole) {
        if (entry.role === "live" && placements.length > 0) note(replacedGap(log.path));
        else removed.push(entry.role === "live" ? log.path : entry.file.path);
      } else if (entry.role === "live" && live && isSameInode(entry.file, live.facts)) {
        note({ level: "info", message: `${log.path} was truncated: reading it from its start` });
      }
    }
    // An entry that moves to another log is opened again there.
    const isPlaced = new Set(placements.map(({ entry }) => entry));
    for (const entry of log.entries) if (!isPlaced.has(entry)) closeEntry(entry);
  }

  /** Forgets a log that has nothing left, and shows the others in `status` as far as there are places. */
  async #tidy(followed: Followed, listing: Listing): Promise<void> {
    const { path, entries } = followed.log;
    const isOwn = errorCode(listing.troubles.get(path)) === "OWN";
    if (isOwn) entries.splice(0).forEach(closeEntry);
    followed.look(listing);
    if (entries.length === 0 && !this.scope.isFixed) {
      await this.#unseat(followed);
      this.scope.forget(path);
      this.logs.delete(path);
    } else if (
      this.scope.isFixed ||
      (listing.live.has(path) && !followed.isIgnored && this.#placed.size < MAX_PLACES)
    ) {
      await this.seat(followed);
    }
  }

  /** What links lead to, and the rotated files that a writer may still be on. */
  #pathsBeside(listing: Listing): string[] {
    return [...this.logs.values()].flatMap(({ log: { path, entries }, open }) => {
      const rotated = open && entries.findLast(({ role, seen }) => role === "rotated" && !seen?.isGone);
      const end = listing.endOf(path);
      return [...(open && end !== path ? [end] : []), ...(rotated ? [rotated.file.path] : [])];
    });
  }
}
