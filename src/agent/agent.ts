/** Wires sources, the journal and targets together, and starts and stops them in the order that loses nothing. */
import { Delivery, type TargetStatus } from "../delivery/delivery.js";
import { VERSION } from "../generated/embedded.js";
import { runFolder } from "../journal/folders.js";
import { Journal, type StoreStatus } from "../journal/journal.js";
import type { JournalOptions } from "../journal/options.js";
import { offerAddonFolder } from "../platform/binary.js";
import type { World } from "../platform/world.js";
import { Capture, type SourceStatus } from "./capture.js";
import { StoreClaim } from "./claim.js";
import type { Config, SourceConfig, TargetConfig } from "./config.js";
import { serveControl, type ControlHandler } from "./control.js";
import { findMachineProblems } from "./preflight.js";
import { SERVICES, type Service } from "./services.js";

export interface Status {
  host: string;
  version: string;
  uptime_s: number;
  sources: Record<string, SourceStatus>;
  store: StoreStatus;
  targets: Record<string, TargetStatus>;
}

/** At shutdown, how long targets may go on sending. */
const DRAIN_MS = 2000;

function journalOptions({ host, store, roll }: Config): JournalOptions {
  return {
    host,
    roll,
    dir: store.dir,
    runFolder: runFolder(store),
    maxBytes: store.max_size,
    segmentBytes: store.segment_size ?? Math.floor(store.max_size / 16),
    maxAgeMs: store.max_age,
    syncEveryMs: store.sync_every,
    overflow: store.overflow,
    budgetBytesPerDay: store.write_budget,
  };
}

export class Agent {
  readonly captures = new Map<string, Capture>();
  readonly deliveries = new Map<string, Delivery>();
  /** What the control socket answers, by command. */
  readonly commands = new Map<string, ControlHandler>([["status", () => this.status()]]);
  readonly #services: Service[] = [];
  readonly #startedAt: number;
  #stopping: Promise<void> | undefined;

  /** Resolves once every source listens. When it rejects, nothing is left running. */
  static async start(config: Config, world: World): Promise<Agent> {
    offerAddonFolder(config.store.run_dir);
    offerAddonFolder(config.store.dir);
    const claim = new StoreClaim(config.store);
    let agent: Agent | undefined;
    try {
      await claim.lockExisting();
      config.document.report(await findMachineProblems(config));
      await claim.createAndLock();
      agent = new Agent(config, world, await Journal.open(journalOptions(config), world), claim);
      await agent.#startParts();
      return agent;
    } catch (error) {
      await agent?.stop();
      claim.release();
      throw error;
    }
  }

  private constructor(
    readonly config: Config,
    readonly world: World,
    readonly journal: Journal,
    private readonly claim: StoreClaim,
  ) {
    this.#startedAt = world.clock.monotonic();
  }

  status(): Status {
    const statuses = <T>(parts: Map<string, { status(): T }>): Record<string, T> =>
      Object.fromEntries([...parts].map(([name, part]) => [name, part.status()]));
    return {
      host: this.config.host,
      version: VERSION,
      uptime_s: Math.round((this.world.clock.monotonic() - this.#startedAt) / 1000),
      sources: statuses(this.captures),
      store: this.journal.status(),
      targets: statuses(this.deliveries),
    };
  }

  stop(): Promise<void> {
    return (this.#stopping ??= this.#stopParts());
  }

  async #startParts(): Promise<void> {
    const { config, journal } = this;
    // Until every cursor is known, nothing counts as delivered.
    journal.consumers = { deliveredSeq: () => 0, liveSeq: () => 0 };
    for (const target of config.targets) await this.#startTarget(target);
    const lowest = (seqOf: (delivery: Delivery) => number): number =>
      Math.min(...[...this.deliveries.values()].map(seqOf));
    journal.consumers = {
      deliveredSeq: () => lowest(({ queue }) => queue.cursorSeq),
      liveSeq: () => lowest((delivery) => (delivery.isRetrying ? Infinity : delivery.queue.readSeq)),
    };
    journal.startRetention();
    for (const source of config.sources) await this.#startSource(source);
    this.#services.push({ close: await serveControl(runFolder(config.store), this.commands) });
    for (const service of SERVICES) {
      const options = config.services[service.key];
      if (options !== undefined) this.#services.push(await service.start(options, this));
    }
  }

  async #startTarget({ name, definition, options }: TargetConfig): Promise<void> {
    const { journal, world } = this;
    const target = await definition.create(options, {
      name,
      host: journal.host,
      clock: world.clock,
      diagnose: (message) => world.diagnose(`target "${name}": ${message}`),
      saved: (key) => journal.state.slot(`target/${name}/${key}`),
    });
    this.deliveries.set(name, new Delivery(name, target, options, journal, world));
  }

  async #startSource(config: SourceConfig): Promise<void> {
    const { journal, world } = this;
    const isBusy = (): boolean =>
      journal.isBusy || [...this.deliveries.values()].some(({ queue }) => queue.limit?.blocksSources);
    const capture = new Capture(config, { world, journal, isBusy });
    this.captures.set(config.name, capture);
    await capture.start();
  }

  async #stopParts(): Promise<void> {
    await Promise.allSettled(this.#services.map((service) => service.close()));
    await Promise.allSettled([...this.captures.values()].map((capture) => capture.stop()));
    // Sealing does not wait for the targets: a shutdown is often followed by the loss of power.
    const sealed = this.journal.sync();
    await Promise.allSettled([sealed, ...[...this.deliveries.values()].map((delivery) => delivery.stop(DRAIN_MS))]);
    await this.journal.close();
    this.claim.release();
  }
}
