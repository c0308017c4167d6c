/** Tells where one boot ends and the next begins: by banners, of which a boot prints several, and by uptime. */
import { DAY_MS } from "../platform/clock.js";
import type { Properties } from "../record/record.js";
import type { PastCrash } from "./dump.js";
import type { Marker } from "./markers.js";
import type { Groups } from "./patterns.js";
import type { Rules } from "./rules.js";

/** Uptime below this is near zero. Past it, a boot is over and any banner starts another. */
const EARLY_MS = 10_000;
/** Stamps from two cores or from deferred logging step back by less. */
const JITTER_MS = 2000;
const WRAP_MS = 2 ** 32;
const LOADER_STAGE = 3;
const LAST_LOADER_STAGE = 4;
/** A boot that only the uptime showed is past its loaders, but its application's banner may still come. */
const UNANNOUNCED_STAGE = 5;
const FIRMWARE_FACTS = ["firmware_version", "elf_sha256", "build_id"];

export class BootTracker {
  /** What this boot's lines have said about it. */
  #facts: Properties = {};
  #stage = Infinity;
  /** This boot's banners that may come in any order. */
  readonly #unordered = new Set<Marker>();
  #expectsLoader = false;
  #uptimeMs: number | undefined;
  /** Lines up to this uptime are being printed a second time. */
  #replayedUntilMs: number | undefined;
  /** The last uptime of this boot, from text or from frames. */
  latestUptimeMs: number | undefined;
  lastCrash: PastCrash | undefined;

  get hasSeenUptime(): boolean {
    return this.#uptimeMs !== undefined;
  }

  get facts(): Properties {
    const { firmware_version = this.#facts.bootloader_version } = this.#facts;
    return firmware_version === undefined ? this.#facts : { ...this.#facts, firmware_version };
  }

  /** What a crash takes from its boot. */
  get inheritance(): Properties {
    const facts = Object.entries(this.facts).filter(([name]) => FIRMWARE_FACTS.includes(name));
    return Object.fromEntries(
      this.latestUptimeMs === undefined ? facts : [...facts, ["uptime_ms", this.latestUptimeMs]],
    );
  }

  isNewBoot(stage: number): boolean {
    return stage <= this.#stage;
  }

  /** False when the banner is a later stage of the boot in progress. */
  startsBoot(banner: Marker): boolean {
    if (banner.isUnordered) return this.#stage > LAST_LOADER_STAGE || this.#unordered.has(banner);
    return this.isNewBoot(banner.stage) && !(this.#expectsLoader && this.#stage <= LAST_LOADER_STAGE);
  }

  begin(stage = UNANNOUNCED_STAGE): void {
    this.#facts = {};
    this.#stage = stage;
    this.#unordered.clear();
    this.#uptimeMs = this.latestUptimeMs = this.#replayedUntilMs = this.lastCrash = undefined;
    this.#expectsLoader = false;
  }

  reach(banner: Marker): void {
    if (banner.isUnordered) return void this.#unordered.add(banner);
    this.#stage = banner.stage;
    this.#expectsLoader = false;
  }

  /** Whatever banner comes next is another boot's. */
  finish(): void {
    this.#stage = Infinity;
  }

  expectLoader(): void {
    this.#expectsLoader = true;
  }

  startReplay(): void {
    this.#replayedUntilMs = this.#uptimeMs;
  }

  endReplay(): void {
    this.#replayedUntilMs = undefined;
  }

  isReplayed(uptimeMs: number | undefined): boolean {
    return this.#replayedUntilMs !== undefined && uptimeMs !== undefined && uptimeMs <= this.#replayedUntilMs;
  }

  handOver(): void {
    if (this.#stage === Infinity) return;
    this.#stage = Math.min(this.#stage, LOADER_STAGE);
    this.forgetUptime();
  }

  forgetUptime(): void {
    this.#uptimeMs = undefined;
  }

  learn(groups: Groups | undefined, { resetReasons }: Rules): void {
    for (const name in groups) {
      const value = groups[name]?.trim();
      if (value !== undefined) this.#facts[name] = name === "reset_reason" ? (resetReasons.get(value) ?? value) : value;
    }
  }

  learnFirmware(properties: Properties = {}): void {
    for (const name of FIRMWARE_FACTS) if (properties[name] !== undefined) this.#facts[name] = properties[name];
  }

  /** Whether this uptime shows a boot whose banner was missed. */
  fallsBack(uptimeMs: number): boolean {
    const before = this.#uptimeMs;
    if (before === undefined || uptimeMs >= EARLY_MS || before < uptimeMs * 2 + JITTER_MS) return false;
    const hasWrapped = before < WRAP_MS && before > WRAP_MS - DAY_MS;
    return !hasWrapped;
  }

  seeUptime(uptimeMs: number): void {
    this.#uptimeMs = this.latestUptimeMs = uptimeMs;
    this.#replayedUntilMs = undefined;
    if (uptimeMs >= EARLY_MS) this.#stage = Infinity;
  }
}
