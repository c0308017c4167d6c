/** A gateway or hub in a fake world: the real journal, parts and API on a card and a run directory that tests can abuse. */
import { readConfig } from "../../../dist/agent/config.js";
import { RunningParts } from "../../../dist/agent/running-parts.js";
import { ConfigDocument } from "../../../dist/config/document.js";
import { readManifest } from "../../../dist/journal/manifest.js";
import { createWorld, FakeDisk } from "../fake-world.js";
import { JOURNAL_DEFAULTS } from "../pipeline.js";

export class Machine {
  disk = new FakeDisk();
  /** Codes that writes fail with. They last through restarts. */
  flashError;
  ramError;
  /** The card is not mounted yet: there is an empty, read-only folder in its place. */
  isLate = false;

  /** `fleet` gives the time, randomness and the Journal class. `describe()` gives the config as it stands. */
  constructor(fleet, options, describe) {
    Object.assign(this, { fleet, options, describe });
    this.boot(fleet.now());
  }

  boot(wallTime) {
    this.runFiles = new Map();
    this.ramError = undefined;
    this.bootId = this.fleet.newId();
    this.bootedAt = this.fleet.time.elapsed;
    this.bootTime = wallTime;
  }

  async start() {
    const world = (this.world = this.#createWorld());
    const journal = await this.fleet.Journal.open({ ...JOURNAL_DEFAULTS, ...this.options }, world);
    Object.assign(this, { journal, parts: new RunningParts(journal, world), hasStoreTurnedUp: false });
    void journal.storeTurnedUp.then(() => (this.hasStoreTurnedUp ||= this.journal === journal));
    await this.onOpen?.();
    await this.parts.start((this.config = await this.#readConfig()));
  }

  async reload() {
    const next = await this.#readConfig();
    await this.parts.change(this.config, next);
    this.config = next;
  }

  async stop() {
    await this.parts.stop();
    await this.journal.close();
    this.world.halt();
  }

  /** Whether flash says that this run has begun. Without that, nothing can tell later that it ever did. */
  async hasLeftMark() {
    const { flash } = createWorld({ disk: this.disk.afterPowerCut(() => 0.9) });
    const manifest = await readManifest(flash, "/flash/state/manifest");
    return !this.isLate && manifest?.closed === false && (manifest.issuing ?? manifest.journal) === this.journal.id;
  }

  /** Each source is `startSource` in place of what it is written as, and gets the context that built-in ones get. */
  async #readConfig() {
    const config = await readConfig(ConfigDocument.of("model", { store: { roll: null }, ...this.describe() }));
    for (const source of config.sources) source.definition = { start: (_, context) => this.startSource(context) };
    return config;
  }

  #createWorld() {
    const { time } = this.fleet;
    const uptime = () => time.elapsed - this.bootedAt;
    const clock = {
      bootId: this.bootId,
      uptime,
      monotonic: uptime,
      now: () => this.bootTime + uptime(),
      after: (delayMs, run) => time.after(delayMs, () => world.halted || run()),
    };
    const world = createWorld({ seed: this.fleet.newSeed(), clock, disk: this.disk, runFiles: this.runFiles });
    Object.defineProperties(world, {
      flashError: { get: () => this.flashError },
      ramError: { get: () => this.ramError },
    });
    const unmounted = Object.assign(createWorld({ clock }), { flashError: "EROFS" }).flash;
    const mounted = world.flash;
    world.flash = new Proxy({}, { get: (_, call) => (this.isLate ? unmounted : mounted)[call] });
    return world;
  }
}
