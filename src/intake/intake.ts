/** The decoding side of a source: takes its bytes through the decoder and the filters into the journal, and counts. */
import type { Device } from "../decode/device.js";
import type { StreamDecoder } from "../decode/stream-decoder.js";
import { describeCrash, firmwareStore, type Firmwares } from "../firmware/index.js";
import type { Journal } from "../journal/journal.js";
import { runQuery } from "../journal/query.js";
import type { Slot } from "../journal/state.js";
import type { World } from "../platform/world.js";
import { gapDraft } from "../record/gap.js";
import type { Level } from "../record/level.js";
import { withProperties } from "../record/properties.js";
import type { Draft, LogRecord } from "../record/record.js";
import type { ByteStream, SourceContext } from "../sources/source.js";
import { filterDrafts, openDevice, type DecodedSource } from "./decoding.js";
import { DeviceWatch } from "./device-watch.js";
import type { Folding } from "./folding.js";
import { HeldRecords } from "./held-records.js";
import { IntakeStream } from "./intake-stream.js";
import { RateLimit } from "./rate-limit.js";
import type { IntakeStatus } from "./status.js";

export interface IntakeSurroundings {
  world: World;
  journal: Journal;
  /** Whether sources should pause. */
  isBusy(): boolean;
}

/** The boot count as it stood when the journal had reached `seq`. */
interface SavedBoot {
  count: number;
  seq: number;
}

/** Beyond this many senders of datagrams, the one that has been quiet longest gives up its decoder. */
const MAX_SENDERS = 64;

export class Intake {
  /** May be changed while it runs. */
  minLevel: Level;
  readonly #rateLimit: RateLimit | undefined;
  readonly #watch: DeviceWatch;
  readonly #held: HeldRecords;
  readonly #firmwares: Firmwares;
  readonly #senders = new Map<string | undefined, IntakeStream>();
  readonly #counts = { received: 0, filtered: 0, boots: 0, crashes: 0 };
  #device!: Device;
  #folding: Folding | undefined;
  #savedBoot!: Slot<SavedBoot>;
  #lastHeard: StreamDecoder | undefined;
  #isSilenceExcused = false;

  constructor(
    private readonly config: DecodedSource,
    private readonly surroundings: IntakeSurroundings,
    private readonly source: Pick<SourceContext, "note" | "saved">,
  ) {
    const { name, options } = config;
    const { clock, ram } = surroundings.world;
    const note = (draft: Draft): void => source.note(draft);
    this.minLevel = options.min_level;
    this.#rateLimit =
      options.rate_limit &&
      new RateLimit(clock, options.rate_limit, (lost) => note(gapDraft({ reason: "rate_limit", lost })));
    this.#watch = new DeviceWatch(name, options, clock, note, () => this.#isSilenceExcused || surroundings.isBusy());
    this.#held = new HeldRecords(ram, surroundings.journal.options.runFolder, name);
    this.#firmwares = firmwareStore(surroundings.journal.options.dir);
  }

  /** Comes before any input. */
  async start(): Promise<void> {
    this.#device = await openDevice(this.config, this.#firmwares);
    this.#savedBoot = this.source.saved("boot");
    this.#device.boot = await this.#findBootCount();
    await this.#startFolding();
    this.#held.recover((drafts) => this.#storeDecoded(drafts));
    this.#watch.start();
  }

  /** Comes after the source has ended its streams. */
  stop(): void {
    for (const stream of this.#senders.values()) stream.end();
    this.#senders.clear();
    this.#folding?.end();
    this.#watch.stop();
    this.#rateLimit?.flush();
  }

  status(): IntakeStatus {
    return {
      ...this.#counts,
      folded: this.#folding?.folded,
      discarded: this.#rateLimit?.discarded ?? 0,
      boot: this.#device?.boot || undefined,
      device: this.#lastHeard?.profile,
      alert: this.#watch.alert,
    };
  }

  /** While the port is lent, its silence says nothing about the board. */
  excuseSilence(isExcused: boolean): void {
    this.#isSilenceExcused = isExcused;
    this.#watch.start();
  }

  openStream(peer?: string): ByteStream {
    return this.#createStream(true, peer);
  }

  pushMessage(bytes: Buffer, sender?: string, peer?: string): void {
    const stream = this.#senders.get(sender) ?? this.#createStream(false, peer);
    this.#senders.delete(sender);
    this.#senders.set(sender, stream);
    // These datagrams may come from many programs, each with an uptime of its own.
    if (sender === undefined) stream.decoder.text.memory.boots.forgetUptime();
    stream.pushMessage(bytes);
    if (this.#senders.size <= MAX_SENDERS) return;
    const [quietest, itsStream] = this.#senders.entries().next().value!;
    this.#senders.delete(quietest);
    itsStream.end();
  }

  /** A hub names the crashes that its gateways could not. */
  pushDrafts(drafts: readonly Draft[]): void {
    this.#watch.hear();
    const described = drafts.map((draft) =>
      draft.event === "crash" ? describeCrash(draft, this.#firmwares, draft.source ?? this.config.name) : draft,
    );
    this.#store(this.#device.complete(described));
  }

  /** A count that a kill left behind is stored even if the config has stopped asking for folding. */
  async #startFolding(): Promise<void> {
    const { world, journal } = this.surroundings;
    const held = new HeldRecords(world.ram, journal.options.runFolder, this.config.name, "repeats");
    held.recover((drafts) => this.#append(drafts));
    const windowMs = this.config.options.fold_repeats;
    if (windowMs === undefined) return;
    const { Folding } = await import("./folding.js");
    const store = (drafts: readonly Draft[]): void => this.#admit(drafts);
    this.#folding = new Folding(windowMs, { clock: world.clock, store, saveHeld: held.open() });
  }

  #createStream(resumes: boolean, peer: string | undefined): IntakeStream {
    const save = this.#held.open();
    const withPeer = (draft: Draft): Draft => withProperties(draft, { peer });
    return new IntakeStream(this.#device.openDecoder(resumes), {
      clock: this.surroundings.world.clock,
      isBusy: () => this.surroundings.isBusy(),
      store: (drafts) => this.#storeDecoded(peer ? drafts.map(withPeer) : drafts, peer !== undefined),
      saveHeld: (drafts) => save(this.#device.redact(peer ? drafts.map(withPeer) : drafts)),
      heard: (decoder) => {
        this.#lastHeard = decoder;
        this.#watch.hear();
      },
    });
  }

  #storeDecoded(decoded: Draft[], hasPeer = false): void {
    const bootBefore = this.#device.boot;
    const drafts = this.#device.finish(decoded);
    this.#store(drafts, hasPeer);
    for (const draft of drafts) {
      if (draft.event === "crash") this.#counts.crashes++;
      else if (draft.event === "boot") this.#watch.seeBoot(draft);
    }
    if (this.#device.boot === bootBefore) return;
    this.#counts.boots += this.#device.boot - bootBefore;
    this.#savedBoot.set({ count: this.#device.boot, seq: this.surroundings.journal.lastSeq });
  }

  #store(drafts: readonly Draft[], hasPeer = false): void {
    const wanted = filterDrafts(drafts, this.config, this.minLevel);
    this.#counts.filtered += drafts.length - wanted.length;
    if (this.#folding) this.#folding.push(wanted, hasPeer);
    else this.#admit(wanted);
  }

  #admit(drafts: readonly Draft[]): void {
    this.#append(this.#rateLimit?.admit(drafts) ?? drafts);
  }

  #append(drafts: readonly Draft[]): void {
    this.surroundings.journal.append(drafts, this.config.name);
    this.#counts.received += drafts.length;
  }

  /** After a power cut the journal knows of later boots than the saved state does. Headers make the search cheap. */
  async #findBootCount(): Promise<number> {
    const saved = this.#savedBoot.get();
    let count = saved?.count ?? 0;
    if (this.config.options.device === "plain") return count;
    const matches = (record: LogRecord): boolean => record.source === this.config.name && !record.origin;
    for await (const records of runQuery(this.surroundings.journal, {
      event: "boot",
      after: saved?.seq,
      newest: 1,
      matches,
    }))
      count = Math.max(count, records.at(-1)?.boot ?? 0);
    return count;
  }
}
