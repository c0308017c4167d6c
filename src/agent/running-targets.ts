/** The targets that are running, each with its route and its delivery loop. */
import { Delivery } from "../delivery/delivery.js";
import { isMetered } from "../delivery/metering.js";
import { selectFor, sourceMatcher, type Selection } from "../delivery/rules.js";
import { TargetRoute } from "../delivery/target-route.js";
import type { Target } from "../delivery/target.js";
import type { Journal } from "../journal/journal.js";
import type { World } from "../platform/world.js";
import { findTarget } from "../targets/group/membership.js";
import type { Config } from "./config.js";
import type { TargetConfig } from "./parts-config.js";

/** How long a target that is to stop may go on sending. */
const DRAIN_MS = 2000;

/** A source that a reload removed. Its rule has most likely gone with it, and its last records are still owed. */
interface RemovedSource {
  matches(name: string): boolean;
  rules: Config["rules"];
  lastSeq: number;
}

export class RunningTargets {
  readonly deliveries = new Map<string, Delivery>();
  readonly #running = new Map<string, { target: Target; route: TargetRoute; sync(): Promise<void> }>();
  #removedSources: RemovedSource[] = [];
  #undecided: Promise<unknown> | undefined;

  constructor(
    private readonly journal: Journal,
    private readonly world: World,
  ) {}

  instance(name: string): Target | undefined {
    return this.#running.get(name)?.target;
  }

  async start(own: TargetConfig, config: Config): Promise<void> {
    const { journal, world } = this;
    const { name, options } = own;
    const target = await this.#create(own, config, name);
    const route: TargetRoute = new TargetRoute(
      { selection: this.#selection(config, name), horizon: () => this.#horizon(route) },
      options,
    );
    const sync = async (): Promise<void> => target.sync?.();
    journal.state.beforeSave.add(sync);
    this.#running.set(name, { target, route, sync });
    this.deliveries.set(name, new Delivery(name, target, options, journal, world, route));
  }

  /** No target judges a record that comes during the work until that has ended, and it is known which rules hold. */
  async whileUndecided(work: () => Promise<void>): Promise<void> {
    const working = work().finally(() => (this.#undecided = undefined));
    this.#undecided = working.catch(() => {});
    await working;
  }

  /** Changes the rules under the targets as they run. Those that are `leaving` keep theirs, and get no record after `lastSeq`. */
  follow(
    config: Config,
    lastSeq: number,
    leaving: readonly string[],
    removed: { names: string[]; rules: Config["rules"] },
  ): void {
    const { consumers } = this.journal;
    this.#removedSources = [
      ...this.#removedSources.filter((source) => source.lastSeq > consumers.deliveredSeq()),
      ...removed.names.map((name) => ({ matches: sourceMatcher(name), rules: removed.rules, lastSeq })),
    ];
    for (const [name, { route }] of this.#running) {
      if (leaving.includes(name)) route.rules.horizon = () => lastSeq;
      else route.rules.selection = this.#selection(config, name);
    }
  }

  /**
   * A write in flight then has `finishMs` more to be acknowledged. The target stays in `deliveries`, where its
   * cursor keeps the journal from discarding what a successor is owed.
   */
  async stop(name: string, finishMs = 0): Promise<void> {
    const running = this.#running.get(name);
    if (!running) return;
    this.#running.delete(name);
    await this.deliveries.get(name)!.stop(DRAIN_MS, finishMs);
    this.journal.state.beforeSave.delete(running.sync);
  }

  #horizon(route: TargetRoute): number | Promise<number> {
    // It asks again, since it may be leaving by then.
    return this.#undecided?.then(() => route.horizon()) ?? this.journal.lastSeq;
  }

  #selection({ rules }: Config, target: string): Selection {
    const present = selectFor(rules, target);
    const earlier = this.#removedSources.map((source) => ({ ...source, ...selectFor(source.rules, target) }));
    if (earlier.length === 0) return present;
    return {
      has: (record) =>
        present.has(record) ||
        earlier.some((one) => record.seq <= one.lastSeq && one.matches(record.source) && one.has(record)),
      concerns: (gap) => present.concerns(gap) || earlier.some((one) => gap.seq <= one.lastSeq && one.concerns(gap)),
    };
  }

  async #create(
    { name, definition, options }: TargetConfig,
    config: Config,
    stateKey: string,
    metered = isMetered(options),
  ): Promise<Target> {
    const { journal, world } = this;
    return definition.create(options, {
      name,
      host: journal.host,
      clock: world.clock,
      isMetered: metered,
      diagnose: (message) => world.diagnose(`target "${name}": ${message}`),
      saved: (key) => journal.state.slot(`target/${stateKey}/${key}`),
      createMember: async (memberName) => {
        const member = findTarget(config.targets, memberName)!;
        const target = await this.#create(member, config, `${stateKey}/${member.name}`, metered);
        return { target, timeoutMs: member.options.timeout };
      },
    });
  }
}
