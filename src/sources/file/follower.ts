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
/** The pause after a survey, in multiples of the time that it took: when there is a reason for the next, and when not. */
const PAUSE = { prompted: 10, unprompted: 200 };
const MAX_PROMPTED_PAUSE_MS = 200;

class Follower {
  readonly #shelf: Shelf;
  readonly #watch: PathWatch;
  #watched: string[] = [];
  #byPath = new Map<string, Followed>();
  #surveyAt = { prompted: 0, unprompted: 0 };
  #isPrompted = true;
  /** One slow survey, such as the first, says little of the next. */
  #lastTookMs = 0;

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
      let wakeAt = this.#nextSurveyAt();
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
    if (context.clock.monotonic() >= this.#nextSurveyAt()) await this.#survey();
    for (const followed of this.#shelf.logs.values()) {
      if (context.stopping.aborted) return;
      if (followed.dueAt > context.clock.monotonic() || !(await this.#shelf.seat(followed))) continue;
      if (!(await followed.turn()) || (followed.log.entries.length === 0 && !this.scope.isFixed))
        this.#isPrompted = true;
      if (followed.dueAt === 0) await context.ready();
    }
  }

  #heed({ written, isAll }: Changes): void {
    this.#isPrompted ||= !isAll;
    for (const path of written) {
      const followed = this.#shelf.logs.get(path) ?? this.#byPath.get(path);
      const isStranger = !followed?.entryAt(path);
      if (isStranger ? this.#shelf.hearOfStranger(path) : !followed?.hearOfWrite(path)) this.#isPrompted = true;
    }
  }

  #nextSurveyAt(): number {
    return this.#surveyAt[this.#isPrompted ? "prompted" : "unprompted"];
  }

  async #survey(): Promise<void> {
    const { clock } = this.context;
    const startedAt = clock.monotonic();
    this.#isPrompted = false;
    try {
      this.#watched = await this.#shelf.survey();
    } catch (error) {
      if (!(error instanceof Outdated)) throw error;
      this.#isPrompted = true;
    }
    const logs = [...this.#shelf.logs.values()];
    this.#byPath = new Map(logs.flatMap((followed) => followed.log.entries.map(({ file }) => [file.path, followed])));
    const now = clock.monotonic();
    const tookMs = now - startedAt;
    this.#surveyAt = {
      prompted: now + Math.min(Math.max(GATHER_MS, tookMs * PAUSE.prompted), MAX_PROMPTED_PAUSE_MS),
      unprompted: now + Math.max(SURVEY_EVERY_MS, Math.min(tookMs, this.#lastTookMs) * PAUSE.unprompted),
    };
    this.#lastTookMs = tookMs;
  }
}

export function followFiles(scope: Scope, options: FollowOptions, context: SourceContext): Promise<Source> {
  return new Follower(scope, options, context).start();
}
