/** The file source's one loop: survey the disk when it may have changed, give each log its turn, and sleep. */
import { sleep } from "../../platform/clock.js";
import { PathWatch, type Changes } from "../../platform/path-watch.js";
import type { Source, SourceContext } from "../source.js";
import { Outdated } from "./content.js";
import type { Followed } from "./followed.js";
import type { Scope } from "./scope.js";
import { Shelf, type FollowOptions } from "./shelf.js";

/** For what inotify does not show: a mount, a network file system, a mend of a folder's permissions. */
const SURVEY_EVERY_MS = 5000;
/** Lines that come one by one are read a few at a time. */
const GATHER_MS = 20;
/**
 * The pause after a survey, by the time that it took, for each reason to make the next. A new file may soon be deleted
 * again, while a write to a known one can wait.
 */
const PAUSES = {
  names: (tookMs: number) => Math.min(200, Math.max(GATHER_MS, 10 * tookMs)),
  write: (tookMs: number) => Math.min(2000, Math.max(GATHER_MS, 20 * tookMs)),
  none: (tookMs: number) => Math.max(SURVEY_EVERY_MS, 200 * tookMs),
};

class Follower {
  readonly #shelf: Shelf;
  readonly #watch: PathWatch;
  #watched: string[] = [];
  #byPath = new Map<string, Followed>();
  #last = { endedAt: 0, tookMs: 0 };
  /** The shorter of the last two: one slow survey, such as the first, says little of the next. */
  #usualMs = 0;
  #surveyAt = 0;

  constructor(
    private readonly scope: Scope,
    options: FollowOptions,
    private readonly context: SourceContext,
  ) {
    this.#shelf = new Shelf(scope, options, context);
    this.#watch = new PathWatch(context.clock);
  }

  async start(): Promise<Source> {
    const first = this.#shelf.load().then(() => this.#survey());
    const following = first
      .then(() => this.#follow())
      .catch((error) => this.context.fail(error))
      .finally(() => {
        this.#watch.close();
        return this.#shelf.close();
      });
    await Promise.allSettled([first]);
    return { close: () => following };
  }

  async #follow(): Promise<void> {
    const { clock, stopping } = this.context;
    while (!stopping.aborted) {
      await this.#round();
      let wakeAt = this.#surveyAt;
      for (const { dueAt } of this.#shelf.logs.values()) wakeAt = Math.min(wakeAt, dueAt);
      const waitMs = wakeAt - clock.monotonic();
      if (waitMs > 0 && (await this.#watch.changed(this.#watched, stopping, waitMs)))
        await sleep(clock, GATHER_MS, stopping);
      await this.context.ready();
    }
  }

  async #round(): Promise<void> {
    const { context } = this;
    this.#heed(this.#watch.takeChanges());
    if (context.clock.monotonic() >= this.#surveyAt) await this.#survey();
    for (const followed of this.#shelf.logs.values()) {
      if (context.stopping.aborted) return;
      if (followed.dueAt > context.clock.monotonic() || !(await this.#shelf.seat(followed))) continue;
      if (!(await followed.turn()) || (followed.log.entries.length === 0 && !this.scope.isFixed)) this.#prompt("write");
      if (followed.dueAt === 0) await context.ready();
    }
  }

  #heed({ written, isAll }: Changes): void {
    if (!isAll) this.#prompt("names");
    for (const path of written) {
      const followed = this.#shelf.logs.get(path) ?? this.#byPath.get(path);
      if (followed?.entryAt(path)) {
        if (!followed.hearOfWrite(path)) this.#prompt("write");
      } else if (this.#shelf.hearOfStranger(path)) this.#prompt("names");
    }
  }

  #prompt(reason: keyof typeof PAUSES): void {
    this.#surveyAt = Math.min(this.#surveyAt, this.#last.endedAt + PAUSES[reason](this.#usualMs));
  }

  async #survey(): Promise<void> {
    const { clock } = this.context;
    const startedAt = clock.monotonic();
    const watched = await this.#shelf
      .survey(() => this.#watch.peekWrites())
      .catch((error) => {
        if (!(error instanceof Outdated)) throw error;
      });
    this.#watched = watched ?? this.#watched;
    const logs = [...this.#shelf.logs.values()];
    this.#byPath = new Map(logs.flatMap((followed) => followed.log.entries.map(({ file }) => [file.path, followed])));
    const endedAt = clock.monotonic();
    this.#usualMs = Math.min(this.#last.tookMs, endedAt - startedAt);
    this.#last = { endedAt, tookMs: endedAt - startedAt };
    this.#surveyAt = Infinity;
    this.#prompt(watched ? "none" : "names");
  }
}

export function followFiles(scope: Scope, options: FollowOptions, context: SourceContext): Promise<Source> {
  return new Follower(scope, options, context).start();
}
