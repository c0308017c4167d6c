/** The targets that are running, each with its route and its delivery loop. */
import { Delivery } from "../delivery/delivery.js";
import { selectFor } from "../delivery/rules.js";
import { TargetRoute } from "../delivery/target-route.js";
import type { Target } from "../delivery/target.js";
import type { Journal } from "../journal/journal.js";
import type { World } from "../platform/world.js";
import { findTarget } from "../targets/group/membership.js";
import type { Config } from "./config.js";
import type { TargetConfig } from "./parts-config.js";

/** How long a target that is to stop may go on sending. */
const DRAIN_MS = 2000;

export class RunningTargets {
  readonly deliveries = new Map<string, Delivery>();
  readonly #running = new Map<string, { target: Target; route: TargetRoute; sync(): Promise<void> }>();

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
    const route = new TargetRoute({ selection: selectFor(config.rules, name) }, options);
    const sync = async (): Promise<void> => target.sync?.();
    journal.state.beforeSave.add(sync);
    this.#running.set(name, { target, route, sync });
    this.deliveries.set(name, new Delivery(name, target, options, journal, world, route));
  }

  /** Changes the rules under the targets as they run. */
  follow({ rules }: Config): void {
    for (const [name, { route }] of this.#running) route.rules.selection = selectFor(rules, name);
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

  async #create({ name, definition, options }: TargetConfig, config: Config, stateKey: string): Promise<Target> {
    const { journal, world } = this;
    return definition.create(options, {
      name,
      host: journal.host,
      clock: world.clock,
      diagnose: (message) => world.diagnose(`target "${name}": ${message}`),
      saved: (key) => journal.state.slot(`target/${stateKey}/${key}`),
      createMember: async (memberName) => {
        const member = findTarget(config.targets, memberName)!;
        const target = await this.#create(member, config, `${stateKey}/${member.name}`);
        return { target, timeoutMs: member.options.timeout };
      },
    });
  }
}
