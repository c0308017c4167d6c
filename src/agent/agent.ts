/** Wires sources, the journal and targets together, and starts, reloads and stops them in the order that loses nothing. */
import { ConfigDocument } from "../config/document.js";
import { consumersOf } from "../delivery/consumers.js";
import type { Delivery } from "../delivery/delivery.js";
import { createRevealer, firmwareStore } from "../firmware/index.js";
import { VERSION } from "../generated/embedded.js";
import { runFolder } from "../journal/folders.js";
import { Journal } from "../journal/journal.js";
import type { JournalOptions } from "../journal/options.js";
import { offerAddonFolder } from "../platform/binary.js";
import type { CancelTimer } from "../platform/clock.js";
import type { Schedule } from "../platform/cron.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import { Capture } from "./capture.js";
import { StoreClaim } from "./claim.js";
import { watchConfig } from "./config-watch.js";
import { readConfig, type Config } from "./config.js";
import { serveControl, type ControlHandler } from "./control.js";
import { portCommands } from "./port-commands.js";
import { findMachineProblems } from "./preflight.js";
import { describeChanges, findFixedSettings, partsNotIn, partsOf, type Changes, type Part } from "./reload.js";
import { RunningTargets } from "./running-targets.js";
import type { Service, ServedAgent } from "./service.js";
import type { Status } from "./status.js";
import { noteWhereabouts } from "./whereabouts.js";

/** In a reload, how long a changed target's write in flight may take. Cutting it short could send its batch twice. */
const FINISH_WRITE_MS = 20_000;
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
  readonly captures = new Map<string, Capture>();
  readonly targets: RunningTargets;
  readonly deliveries: Map<string, Delivery>;
  /** What the control socket answers, by command. */
  readonly commands = new Map<string, ControlHandler>([
    ["status", () => this.status()],
    ["reload", () => this.reload()],
    ...portCommands(this.captures),
  ]);
  readonly #services = new Map<string, Service>();
  readonly #startedAt: number;
  #parts: Part[] = [];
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
    this.targets = new RunningTargets(journal, world);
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
        const news = Object.entries(changes).flatMap(([verb, labels]) =>
          labels.length > 0 ? `; ${verb} ${labels.join(", ")}` : [],
        );
        this.#warn();
        this.world.diagnose(`reloaded the config${news.join("")}`);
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
    const { config, journal } = this;
    const parts = partsOf(config);
    // Until every cursor is known, nothing counts as delivered.
    journal.consumers = { deliveredSeq: () => 0, liveSeq: () => 0 };
    for (const part of parts) if (part.kind === "target") await this.#startPart(part, config);
    journal.consumers = consumersOf(this.deliveries);
    journal.startRetention();
    for (const part of parts) if (part.kind !== "target") await this.#startPart(part, config);
    noteWhereabouts(config.document, config.store);
    this.#services.set("control", { close: await serveControl(runFolder(config.store), this.commands) });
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
    // While a part that is to go holds its port, only trying tells whether a new one can start.
    const wanted = partsOf(next);
    const isAddedOnly = partsNotIn(this.#parts, wanted).every(({ kind }) => kind === "target");
    const added = isAddedOnly ? partsNotIn(wanted, this.#parts) : [];
    next.document.report(await findMachineProblems(next, (label) => added.some((part) => part.label === label)));
    try {
      return await this.#changeTo(next);
    } catch (error) {
      await this.#changeTo(running);
      throw error;
    }
  }

  async #changeTo(config: Config): Promise<Changes> {
    const wanted = partsOf(config);
    const going = partsNotIn(this.#parts, wanted);
    const coming = partsNotIn(wanted, this.#parts);
    // Sources go first and come back at once, so that none is closed while a slow target finishes.
    for (const isTurn of [(part: Part) => part.kind !== "target", (part: Part) => part.kind === "target"]) {
      await Promise.allSettled(going.filter(isTurn).map((part) => this.#stopPart(part, FINISH_WRITE_MS)));
      for (const part of coming.filter(isTurn)) await this.#startPart(part, config);
    }
    const isWanted = (name: string): boolean => wanted.some((part) => part.kind === "target" && part.name === name);
    for (const name of this.deliveries.keys()) if (!isWanted(name)) this.deliveries.delete(name);
    this.targets.follow(config);
    this.roll.change(config.roll);
    this.config = config;
    this.journal.consumed();
    this.#watchFile();
    return describeChanges(going, coming);
  }

  async #startPart(part: Part, config: Config): Promise<void> {
    const { journal, world } = this;
    this.#parts.push(part);
    try {
      if (part.kind === "target") return await this.targets.start(part.config, config);
      if (part.kind === "service") {
        const { definition, options } = part.config;
        return void this.#services.set(part.name, await definition.start(options, this));
      }
      const isBusy = (): boolean =>
        journal.isBusy || [...this.deliveries.values()].some(({ queue }) => queue.limit?.blocksSources);
      const capture = new Capture(part.config, { world, journal, isBusy });
      this.captures.set(part.name, capture);
      await capture.start();
    } catch (error) {
      await this.#stopPart(part).catch(() => {});
      if (error instanceof LogferryError) throw error;
      throw new Error(`${part.label} cannot start: ${errorMessage(error)}`, { cause: error });
    }
  }

  async #stopPart(part: Part, finishMs = 0): Promise<void> {
    this.#parts = this.#parts.filter((other) => other !== part);
    if (part.kind === "target") return this.targets.stop(part.name, finishMs);
    const running = part.kind === "source" ? this.captures : this.#services;
    const one = running.get(part.name);
    try {
      await (one instanceof Capture ? one.stop() : one?.close());
    } finally {
      running.delete(part.name);
    }
  }

  async #stopAll(): Promise<void> {
    const stopEach = (kind: Part["kind"]): Promise<unknown> =>
      Promise.allSettled(this.#parts.filter((part) => part.kind === kind).map((part) => this.#stopPart(part)));
    this.#stopWatching?.();
    // A reload can be waiting for a slow target, and the power may not wait as long.
    const cancelSeal = this.world.clock.after(SEAL_DESPITE_RELOAD_MS, () => void this.journal.sync().catch(() => {}));
    await this.#reloads;
    cancelSeal();
    await Promise.allSettled([stopEach("service"), this.#services.get("control")?.close()]);
    await stopEach("source");
    // Sealing does not wait for the targets: a shutdown is often followed by the loss of power.
    await Promise.allSettled([this.journal.sync(), stopEach("target")]);
    await this.journal.close();
    this.claim.release();
  }
}
