/**
 * What can be rebuilt: cursors, the segment index, each source's state.
 * A change goes to the run directory at once and to level rarely. Level only ever gets values whose
 * records are already sealed, so after a power cut no state is ahead of the journal.
 */
import { join } from "node:path";
import { attempt } from "../platform/attempt.js";
import { atMost } from "../platform/clock.js";
import type { Database } from "../platform/database.js";
import { errorMessage } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { frameValue, unframeValue } from "./packing.js";

/** One saved value. Keep it small: all of it is written on each change. */
export interface Slot<T> {
  get(): T | undefined;
  /** `soon` asks for level at the next chance, for a change that would be costly to lose. */
  set(value: T | undefined, soon?: boolean): void;
}

export type Changes = Map<string, Uint8Array | undefined>;

const FILE_PREFIX = "state-";
const SAVED_AT_KEY = "saved-at";
/** Lists the removed keys that level still has, so that a kill does not bring their values back. */
const REMOVED_FILE = "removed-state";
/** A stuck mount elsewhere must not hold up the journal. */
const BEFORE_SAVE_LIMIT_MS = 5000;
const SAVE_EVERY_MS = 10 * 60_000;

export class State {
  /** Called when a change wants level soon. */
  onUrgent = (): void => {};
  /** Run before each save. A target that syncs its files here keeps its cursor on flash from being ahead of them. */
  readonly beforeSave = new Set<() => Promise<void>>();
  #database: Database | undefined;
  #values = new Map<string, Uint8Array>();
  readonly #unsaved = new Set<string>();
  /** The keys that level has or is about to get, and those of them that have been removed since. */
  #stored = new Set<string>();
  readonly #removed = new Set<string>();
  #saveAt: number;
  #saveEveryMs = SAVE_EVERY_MS;

  constructor(
    private readonly world: World,
    private readonly databasePath: string,
    private readonly runFolder: string,
  ) {
    this.#saveAt = world.clock.monotonic() + SAVE_EVERY_MS;
  }

  /** Where seals are rare, a save with each of them would be a third of all that is written. */
  saveHalfAsOften(): void {
    this.#saveAt += this.#saveEveryMs;
    this.#saveEveryMs *= 2;
  }

  /** Gives the journal's last number at the time of level's last save. */
  async loadDatabase(): Promise<number | undefined> {
    try {
      this.#database = await this.world.openDatabase(this.databasePath, false);
      this.#values = await this.#database.readAll();
    } catch (error) {
      this.world.diagnose(
        `cannot read ${this.databasePath} (${errorMessage(error)}): it will be rebuilt, and targets may get repeats`,
      );
      await this.close();
    }
    return unframeValue(this.#values.get(SAVED_AT_KEY));
  }

  /** Takes the run directory's values, which are newer than level's, or throws them away. */
  loadRunFolder(isTrusted: boolean): void {
    const { ram } = this.world;
    this.#stored = new Set(this.#values.keys());
    const removed = isTrusted ? unframeValue<string[]>(ram.read(join(this.runFolder, REMOVED_FILE))) : [];
    for (const key of removed ?? []) {
      if (!this.#values.delete(key)) continue;
      this.#removed.add(key);
      this.#unsaved.add(key);
    }
    this.#mirrorRemoved();
    for (const name of ram.list(this.runFolder).filter((name) => name.startsWith(FILE_PREFIX))) {
      const path = join(this.runFolder, name);
      const bytes = isTrusted && !name.endsWith("~") ? ram.read(path) : undefined;
      if (!bytes || unframeValue(bytes) === undefined) {
        ram.remove(path);
        continue;
      }
      const key = Buffer.from(name.slice(FILE_PREFIX.length), "base64url").toString();
      if (!bytes.equals(this.#values.get(key) ?? Buffer.alloc(0))) this.#unsaved.add(key);
      this.#values.set(key, bytes);
    }
  }

  keys(prefix: string): string[] {
    return [...this.#values.keys()].filter((key) => key.startsWith(prefix));
  }

  /** With `mirror` off, a value skips the run directory: for one that is cheap to rebuild after a kill. */
  slot<T>(key: string, mirror = true): Slot<T> {
    const path = join(this.runFolder, FILE_PREFIX + Buffer.from(key).toString("base64url"));
    return {
      get: () => unframeValue<T>(this.#values.get(key)) ?? undefined,
      set: (value, soon) => {
        const bytes = frameValue(value);
        if (value === undefined) this.#values.delete(key);
        else this.#values.set(key, bytes);
        this.#unsaved.add(key);
        // The stage reports a full run directory. Here it costs repeats after a kill, and no more.
        if (mirror)
          attempt(() => (value === undefined ? this.#unmirror(key, path) : this.world.ram.replace(path, bytes)));
        if (!soon) return;
        this.#saveAt = 0;
        this.onUrgent();
      },
    };
  }

  /** The values to save once everything received so far is sealed; undefined while it is too early. */
  takeChanges(lastSeq: number, evenIfEarly = false): Changes | undefined {
    const now = this.world.clock.monotonic();
    if (this.#unsaved.size === 0 || (now < this.#saveAt && !evenIfEarly)) return undefined;
    this.#saveAt = now + this.#saveEveryMs;
    const changes: Changes = new Map([...this.#unsaved].map((key) => [key, this.#values.get(key)]));
    this.#unsaved.clear();
    for (const [key, value] of changes) if (value) this.#stored.add(key);
    return changes.set(SAVED_AT_KEY, frameValue(lastSeq));
  }

  /** Never rejects: after a failure the next save starts a new database with everything in it. */
  async save(changes: Changes): Promise<void> {
    await atMost(this.world.clock, BEFORE_SAVE_LIMIT_MS, Promise.allSettled([...this.beforeSave].map((run) => run())));
    try {
      if (!this.#database) {
        this.#database = await this.world.openDatabase(this.databasePath, true);
        for (const [key, value] of this.#values)
          if (!changes.has(key) && !this.#unsaved.has(key)) changes.set(key, value);
      }
      await this.#database.write(changes);
      for (const key of changes.keys()) {
        if (this.#unsaved.has(key)) continue;
        if (!this.#values.has(key)) this.#stored.delete(key);
        this.#removed.delete(key);
      }
      this.#mirrorRemoved();
    } catch {
      for (const key of changes.keys()) this.#unsaved.add(key);
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.#database?.close().catch(() => {});
    this.#database = undefined;
  }

  #unmirror(key: string, path: string): void {
    if (!this.#stored.has(key)) this.#unsaved.delete(key);
    else if (!this.#removed.has(key)) {
      this.#removed.add(key);
      this.#mirrorRemoved();
    }
    this.world.ram.remove(path);
  }

  #mirrorRemoved(): void {
    const { ram } = this.world;
    const path = join(this.runFolder, REMOVED_FILE);
    attempt(() => (this.#removed.size > 0 ? ram.replace(path, frameValue([...this.#removed])) : ram.remove(path)));
  }
}
