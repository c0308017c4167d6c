/** The sources, targets and services that run on a journal: starts, exchanges and stops them in the order that loses nothing. */
import { consumersOf } from "../delivery/consumers.js";
import type { Journal } from "../journal/journal.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { Capture } from "./capture.js";
import type { Config } from "./config.js";
import { describeChanges, partsNotIn, partsOf, type Changes, type Part } from "./reload.js";
import { RunningTargets } from "./running-targets.js";
import type { Service, ServiceConfig } from "./service.js";

/** In a reload, how long a changed target's write in flight may take. Cutting it short could send its batch twice. */
const FINISH_WRITE_MS = 20_000;

const isTarget = ({ kind }: Part): boolean => kind === "target";
const isOther = (part: Part): boolean => !isTarget(part);

export class RunningParts {
  readonly captures = new Map<string, Capture>();
  readonly targets: RunningTargets;
  readonly #services = new Map<string, Service>();
  #parts: Part[] = [];

  constructor(
    private readonly journal: Journal,
    private readonly world: World,
    private readonly startService: (service: ServiceConfig) => Promise<Service>,
  ) {
    this.targets = new RunningTargets(journal, world);
  }

  async start(config: Config): Promise<void> {
    const { journal } = this;
    const parts = partsOf(config);
    // Until every cursor is known, nothing counts as delivered.
    journal.consumers = { deliveredSeq: () => 0, liveSeq: () => 0 };
    await this.#startEach(parts.filter(isTarget), config);
    journal.consumers = consumersOf(this.targets.deliveries);
    journal.startRetention();
    await this.#startEach(parts.filter(isOther), config);
  }

  /** The parts that can be checked beforehand. While one that is to go holds its port, only trying tells. */
  addedBy(config: Config): Part[] {
    const wanted = partsOf(config);
    return partsNotIn(this.#parts, wanted).every(isTarget) ? partsNotIn(wanted, this.#parts) : [];
  }

  /** Restarts only what has changed. If it rejects, the parts of `running` are running again. */
  async change(running: Config, next: Config): Promise<Changes> {
    const changes = describeChanges(...this.#differences(next));
    const changeSourcesBack = async (error: unknown): Promise<never> => {
      await this.#changeSources(next, running);
      throw error;
    };
    await this.targets.whileUndecided(() => this.#changeSources(running, next).catch(changeSourcesBack));
    await this.#changeTargets(next).catch((error) =>
      this.targets.whileUndecided(() => changeSourcesBack(error)).finally(() => this.#changeTargets(running)),
    );
    return changes;
  }

  async stop(): Promise<void> {
    const stopAll = (kind: Part["kind"]): Promise<unknown> =>
      this.#stopEach(this.#parts.filter((part) => part.kind === kind));
    await stopAll("service");
    await stopAll("source");
    // Sealing does not wait for the targets: a shutdown is often followed by the loss of power.
    await Promise.allSettled([this.journal.sync(), stopAll("target")]);
  }

  #differences(config: Config): [going: Part[], coming: Part[]] {
    const wanted = partsOf(config);
    return [partsNotIn(this.#parts, wanted), partsNotIn(wanted, this.#parts)];
  }

  /** Sources go and come back at once, so that none is closed while a slow target finishes. The reload takes effect between the two. */
  async #changeSources(from: Config, to: Config): Promise<void> {
    const [going, coming] = this.#differences(to);
    await this.#stopEach(going.filter(isOther));
    const { lastSeq } = this.journal;
    await this.#startEach(coming.filter(isOther), to);
    const leaving = going.filter(isTarget).map(({ name }) => name);
    const names = going.flatMap(({ kind, name }) => (kind === "source" && !this.captures.has(name) ? name : []));
    this.targets.follow(to, lastSeq, leaving, { names, rules: from.rules });
  }

  async #changeTargets(config: Config): Promise<void> {
    const [going, coming] = this.#differences(config);
    await this.#stopEach(going.filter(isTarget), FINISH_WRITE_MS);
    await this.#startEach(coming.filter(isTarget), config);
    const { deliveries } = this.targets;
    for (const name of deliveries.keys()) if (!this.targets.instance(name)) deliveries.delete(name);
    this.journal.consumed();
  }

  async #startEach(parts: readonly Part[], config: Config): Promise<void> {
    for (const part of parts) {
      this.#parts.push(part);
      try {
        await this.#start(part, config);
      } catch (error) {
        await this.#stopEach([part]);
        if (error instanceof LogferryError) throw error;
        throw new Error(`${part.label} cannot start: ${errorMessage(error)}`, { cause: error });
      }
    }
  }

  async #start(part: Part, config: Config): Promise<void> {
    const { journal, world, targets } = this;
    if (part.kind === "target") return targets.start(part.config, config);
    if (part.kind === "service") return void this.#services.set(part.name, await this.startService(part.config));
    const isBusy = (): boolean =>
      journal.isBusy || [...targets.deliveries.values()].some(({ queue }) => queue.limit?.blocksSources);
    const capture = new Capture(part.config, { world, journal, isBusy });
    this.captures.set(part.name, capture);
    await capture.start();
  }

  #stopEach(parts: readonly Part[], finishMs = 0): Promise<unknown> {
    this.#parts = this.#parts.filter((part) => !parts.includes(part));
    return Promise.allSettled(parts.map((part) => this.#stop(part, finishMs)));
  }

  async #stop({ kind, name }: Part, finishMs: number): Promise<void> {
    if (kind === "target") return this.targets.stop(name, finishMs);
    const running = kind === "source" ? this.captures : this.#services;
    const one = running.get(name);
    try {
      await (one instanceof Capture ? one.stop() : one?.close());
    } finally {
      running.delete(name);
    }
  }
}
