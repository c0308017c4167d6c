/** The agent as a whole: it claims the store, opens the journal, runs the parts on it, and answers for them. */
import { ConfigDocument } from "../config/document.js";
import type { Delivery } from "../delivery/delivery.js";
import { createRevealer, firmwareStore } from "../firmware/index.js";
import { VERSION } from "../generated/embedded.js";
import type { Loss } from "../journal/damage.js";
import { runFolder } from "../journal/folders.js";
import { Journal } from "../journal/journal.js";
import type { JournalOptions } from "../journal/options.js";
import { offerAddonFolder } from "../platform/binary.js";
import type { CancelTimer } from "../platform/clock.js";
import type { Schedule } from "../platform/cron.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import { memoryAtStartBytes } from "../platform/memory-limit.js";
import type { World } from "../platform/world.js";
import type { Capture } from "./capture.js";
import { StoreClaim } from "./claim.js";
import { watchConfig } from "./config-watch.js";
import { readConfig, type Config } from "./config.js";
import { serveControl, type ControlHandler } from "./control.js";
import { portCommands } from "./port-commands.js";
import { findMachineProblems } from "./preflight.js";
import { changesToText, findFixedSettings, type Changes } from "./reload.js";
import { RunningParts } from "./running-parts.js";
import type { RunningTargets } from "./running-targets.js";
import type { ServedAgent } from "./service.js";
import type { Status } from "./status.js";
import { noteWhereabouts } from "./whereabouts.js";

const SEAL_DESPITE_RELOAD_MS = 200;

function journalOptions({ host, store }: Config, roll: Schedule): JournalOptions {
  return {
    host,
    roll,
    dir: store.dir,
    runFolder: runFolder(store),
    maxBytes: store.max_size,
    segmentBytes: store.segment_size ?? Math.floor(store.max_size / 16),
    maxAgeMs: store.max_age,
    syncEveryMs: store.sync_every,
    syncDeliveredEveryMs: store.sync_delivered_every,
    memoryBytes: memoryAtStartBytes(),
    overflow: store.overflow,
    budgetBytesPerDay: store.write_budget,
  };
}

/** The journal keeps one schedule for life. This one can change under it, with `store.roll` or the zone. */
class Roll {
  #run: (() => void) | undefined;
  #cancel: CancelTimer | undefined;

  constructor(private current: Schedule | undefined) {}

  readonly schedule: Schedule = (run) => {
    this.#run = run;
    this.change(this.current);
    return () => {
      this.#run = undefined;
      this.change(this.current);
    };
  };

  change(schedule: Schedule | undefined): void {
    this.#cancel?.();
    this.current = schedule;
    this.#cancel = this.#run && schedule?.(this.#run);
  }
}

export class Agent implements ServedAgent {
  readonly captures: ReadonlyMap<string, Capture>;
  readonly targets: RunningTargets;
  readonly deliveries: ReadonlyMap<string, Delivery>;
  readonly #parts: RunningParts;
  readonly #startedAt: number;
  #closeControl: (() => Promise<void>) | undefined;
  #stopWatching: CancelTimer | undefined;
  #reloads: Promise<unknown> = Promise.resolve();
  #reloadError: string | undefined;
  #stopping: Promise<void> | undefined;

  /** Resolves once every source listens. When it rejects, nothing is left running. */
  static async start(config: Config, given: World): Promise<Agent> {
    const { now } = config.time;
    const world = now ? { ...given, clock: { ...given.clock, now } } : given;
    offerAddonFolder(config.store.run_dir);
    offerAddonFolder(config.store.dir);
    const claim = new StoreClaim(config.store);
    const roll = new Roll(config.roll);
    let agent: Agent | undefined;
    try {
      await claim.lockExisting();
      config.document.report(await findMachineProblems(config));
      await claim.createAndLock();
      agent = new Agent(config, world, await Journal.open(journalOptions(config, roll.schedule), world), claim, roll);
      await agent.#startAll();
      return agent;
    } catch (error) {
      await agent?.stop();
      claim.release();
      throw error;
    }
  }

  private constructor(
    public config: Config,
    readonly world: World,
    readonly journal: Journal,
    private readonly claim: StoreClaim,
    private readonly roll: Roll,
  ) {
    this.#startedAt = world.clock.monotonic();
    this.#parts = new RunningParts(journal, world, ({ definition, options }) => definition.start(options, this));
    this.captures = this.#parts.captures;
    this.targets = this.#parts.targets;
    this.deliveries = this.targets.deliveries;
    journal.reveal = createRevealer(firmwareStore(config.store.dir));
  }

  status(): Status {
    const statuses = <T>(parts: { name: string; status(): T }[]): Record<string, T> =>
      Object.fromEntries(parts.map((part) => [part.name, part.status()]));
    return {
      host: this.config.host,
      version: VERSION,
      uptime_s: Math.round((this.world.clock.monotonic() - this.#startedAt) / 1000),
      sources: statuses([...this.captures.values()].flatMap((capture) => capture.family())),
      store: this.journal.status(),
      targets: statuses([...this.deliveries.values()]),
      warnings: this.config.warnings.length > 0 ? this.config.warnings : undefined,
      reload_error: this.#reloadError,
    };
  }

  /** Reads the config file again, and restarts only what has changed. If it rejects, the old config is running. */
  reload(document?: ConfigDocument): Promise<Changes> {
    const attempt = this.#reloads.then(() => this.#reloadNow(document));
    this.#reloads = attempt.then(
      (changes) => {
        this.#reloadError = undefined;
        this.#warn();
        this.world.diagnose(changesToText(changes));
      },
      (error) => {
        this.#reloadError = errorMessage(error);
        this.world.diagnose(`the reload failed, and the old config keeps running:\n${this.#reloadError}`);
      },
    );
    return attempt;
  }

  stop(): Promise<void> {
    return (this.#stopping ??= this.#stopAll());
  }

  async #startAll(): Promise<void> {
    await this.#parts.start(this.config);
    const commands = new Map<string, ControlHandler>([
      ["status", () => this.status()],
      ["reload", () => this.reload()],
      ["damage", ({ holes }) => (holes as Loss[]).forEach((hole) => this.journal.damage.note(hole))],
      ...portCommands(this.captures),
    ]);
    noteWhereabouts(this.config.document, this.config.store);
    this.#closeControl = await serveControl(runFolder(this.config.store), commands);
    this.#watchFile();
    this.#warn();
  }

  #warn(): void {
    for (const warning of this.config.warnings) this.world.diagnose(`warning: ${warning}`);
  }

  #watchFile(): void {
    const { autoReload, document } = this.config;
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    if (!autoReload || !document.bytes || this.#stopping) return;
    try {
      this.#stopWatching = watchConfig(document.file, document.bytes, this.world.clock, () => void this.reload());
    } catch (error) {
      this.world.diagnose(`auto_reload cannot watch ${document.file}: ${errorMessage(error)}. Send SIGHUP to reload.`);
    }
  }

  async #reloadNow(document: ConfigDocument | undefined): Promise<Changes> {
    const running = this.config;
    if (this.#stopping || !(document ?? running.document.bytes))
      throw new LogferryError(
        "NO_RELOAD",
        this.#stopping ? "the agent is stopping." : "the agent was started without a config file. Restart it.",
      );
    const next = await readConfig(
      document ?? ConfigDocument.read(running.document.file),
      this.world.diagnose,
      running.serviceTypes,
    );
    next.document.report(findFixedSettings(running, next));
    const added = this.#parts.addedBy(next);
    next.document.report(await findMachineProblems(next, (label) => added.some((part) => part.label === label)));
    const changes = await this.#parts.change(running, next);
    this.roll.change(next.roll);
    this.config = next;
    this.#watchFile();
    return changes;
  }

  async #stopAll(): Promise<void> {
    this.#stopWatching?.();
    // A reload can be waiting for a slow target, and the power may not wait as long.
    const cancelSeal = this.world.clock.after(SEAL_DESPITE_RELOAD_MS, () => void this.journal.sync().catch(() => {}));
    await this.#reloads;
    cancelSeal();
    await Promise.allSettled([this.#closeControl?.(), this.#parts.stop()]);
    await this.journal.close();
    this.claim.release();
  }
}
