/** The decoding side of a source: takes its bytes through the decoder and the filters into the journal, and counts. */
import { createLineDecoder, type Decoder } from "../decode/decoder.js";
import { compileProfile } from "../decode/profile.js";
import type { Journal } from "../journal/journal.js";
import type { CancelTimer, Clock } from "../platform/clock.js";
import type { World } from "../platform/world.js";
import { gapDraft } from "../record/gap.js";
import { LEVEL_RANK, type Level } from "../record/level.js";
import type { Draft } from "../record/record.js";
import type { ByteStream, SourceContext } from "../sources/source.js";
import type { SourceConfig } from "./config.js";
import { RateLimit } from "./rate-limit.js";

export interface IntakeStatus {
  /** Records stored. */
  received: number;
  /** Records that the config asked to leave out. */
  filtered: number;
  /** Records lost to `rate_limit`. */
  discarded: number;
  /** Boots and crashes seen since the agent's start. */
  boots: number;
  crashes: number;
  /** The device's boot count, which survives restarts. */
  boot?: number;
  /** The profile in use; under `auto`, the one that it has settled on. */
  device?: string;
  /** What is wrong with the device itself. */
  alert?: "boot_loop" | "silent";
}

export interface IntakeSurroundings {
  world: World;
  journal: Journal;
  /** Whether sources should pause. */
  isBusy(): boolean;
}

/** A line with no end, such as a prompt, is taken after this much silence. */
const SILENCE_MS = 700;

export class Intake {
  /** May be changed while it runs. */
  minLevel: Level;
  readonly #clock: Clock;
  readonly #parse: (line: string) => Draft;
  readonly #rateLimit: RateLimit | undefined;
  readonly #status: IntakeStatus = { received: 0, filtered: 0, discarded: 0, boots: 0, crashes: 0 };

  constructor(
    private readonly config: SourceConfig,
    private readonly surroundings: IntakeSurroundings,
    source: Pick<SourceContext, "note" | "saved">,
  ) {
    const { options } = config;
    this.#clock = surroundings.world.clock;
    this.minLevel = options.min_level;
    this.#parse = compileProfile(options.device);
    this.#rateLimit =
      options.rate_limit &&
      new RateLimit(this.#clock, options.rate_limit, (lost) => source.note(gapDraft({ reason: "rate_limit", lost })));
  }

  /** Comes before any input. */
  async start(): Promise<void> {}

  /** Comes after the source has ended its streams. */
  stop(): void {
    this.#rateLimit?.flush();
  }

  status(): IntakeStatus {
    return { ...this.#status };
  }

  openStream(): ByteStream {
    const decoder = this.#createDecoder();
    let cancelWait: CancelTimer | undefined;
    let heardAt = 0;
    const checkSilence = (): void => {
      // A source that we have paused is not silent.
      if (this.surroundings.isBusy()) heardAt = this.#clock.monotonic();
      const leftMs = heardAt + SILENCE_MS - this.#clock.monotonic();
      if (leftMs <= 0) this.pushDrafts(decoder.flush());
      cancelWait = decoder.isHolding ? waitForSilence(Math.max(leftMs, SILENCE_MS / 10)) : undefined;
    };
    // The extra turn lets bytes that came while the process was held up be read first.
    const waitForSilence = (ms: number): CancelTimer => this.#clock.after(ms, () => setImmediate(checkSilence));
    return {
      push: (bytes) => {
        this.pushDrafts(decoder.push(bytes));
        heardAt = this.#clock.monotonic();
        if (decoder.isHolding) cancelWait ??= waitForSilence(SILENCE_MS);
      },
      end: () => {
        cancelWait?.();
        this.pushDrafts(decoder.flush());
      },
    };
  }

  pushMessage(bytes: Buffer): void {
    const decoder = this.#createDecoder();
    this.pushDrafts([...decoder.push(bytes), ...decoder.flush()]);
  }

  pushDrafts(drafts: readonly Draft[]): void {
    const minRank = LEVEL_RANK[this.minLevel];
    const wanted =
      minRank === 0 ? drafts : drafts.filter((draft) => LEVEL_RANK[draft.level] >= minRank || draft.event === "gap");
    const admitted = this.#rateLimit?.admit(wanted) ?? wanted;
    this.surroundings.journal.append(admitted, this.config.name);
    this.#status.received += admitted.length;
    this.#status.filtered += drafts.length - wanted.length;
    this.#status.discarded += wanted.length - admitted.length;
  }

  #createDecoder(): Decoder {
    return createLineDecoder(this.#parse, this.config.options.max_line);
  }
}
