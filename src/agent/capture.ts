/** One running source: takes its bytes through the decoder and its filters into the journal, and keeps its counts. */
import { setMaxListeners } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { createLineDecoder, type Decoder } from "../decode/decoder.js";
import { compileProfile } from "../decode/profile.js";
import type { Journal } from "../journal/journal.js";
import { runQuery } from "../journal/query.js";
import type { Slot } from "../journal/state.js";
import type { CancelTimer, Clock } from "../platform/clock.js";
import type { World } from "../platform/world.js";
import { gapDraft } from "../record/gap.js";
import { LEVEL_RANK, type Level } from "../record/level.js";
import { AGENT_SOURCE, type Draft, type LogRecord } from "../record/record.js";
import type { ByteStream, Source, SourceContext } from "../sources/source.js";
import type { SourceConfig } from "./config.js";
import { RateLimit } from "./rate-limit.js";

export interface SourceStatus {
  type: string;
  state: string;
  /** Records stored. */
  received: number;
  /** Records that the config asked to leave out. */
  filtered: number;
  /** Records lost to `rate_limit`. */
  discarded: number;
  last_error?: string;
}

export interface CaptureSurroundings {
  world: World;
  journal: Journal;
  /** Whether sources should pause. */
  isBusy(): boolean;
}

/** A line with no end, such as a prompt, is taken after this much silence. */
const SILENCE_MS = 700;

export class Capture implements SourceContext {
  readonly name: string;
  readonly clock: Clock;
  /** May be changed while it runs. */
  minLevel: Level;
  readonly #journal: Journal;
  readonly #stop = new AbortController();
  readonly #parse: (line: string) => Draft;
  readonly #rateLimit: RateLimit | undefined;
  readonly #status: SourceStatus;
  #source: Source | undefined;

  constructor(
    readonly config: SourceConfig,
    private readonly surroundings: CaptureSurroundings,
  ) {
    const { options } = config;
    this.name = config.name;
    this.clock = surroundings.world.clock;
    this.minLevel = options.min_level;
    this.#journal = surroundings.journal;
    this.#parse = compileProfile(options.device);
    this.#status = { type: config.definition.type, state: "starting", received: 0, filtered: 0, discarded: 0 };
    this.#rateLimit =
      options.rate_limit &&
      new RateLimit(this.clock, options.rate_limit, (lost) => this.note(gapDraft({ reason: "rate_limit", lost })));
    setMaxListeners(0, this.#stop.signal);
  }

  get stopping(): AbortSignal {
    return this.#stop.signal;
  }

  async start(): Promise<void> {
    this.#source = await this.config.definition.start(this.config.options, this);
  }

  async stop(): Promise<void> {
    this.#stop.abort();
    await this.#source?.close();
    this.#rateLimit?.flush();
  }

  status(): SourceStatus {
    const isPaused = this.#journal.isBlocked && this.#status.state !== "waiting";
    return { ...this.#status, state: isPaused ? "blocked" : this.#status.state };
  }

  openStream(): ByteStream {
    const decoder = this.#createDecoder();
    let cancelWait: CancelTimer | undefined;
    let heardAt = 0;
    const checkSilence = (): void => {
      // A source that we have paused is not silent.
      if (this.surroundings.isBusy()) heardAt = this.clock.monotonic();
      const leftMs = heardAt + SILENCE_MS - this.clock.monotonic();
      if (leftMs <= 0) this.pushDrafts(decoder.flush());
      cancelWait = decoder.isHolding ? waitForSilence(Math.max(leftMs, SILENCE_MS / 10)) : undefined;
    };
    // The extra turn lets bytes that came while the process was held up be read first.
    const waitForSilence = (ms: number): CancelTimer => this.clock.after(ms, () => setImmediate(checkSilence));
    return {
      push: (bytes) => {
        this.pushDrafts(decoder.push(bytes));
        heardAt = this.clock.monotonic();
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
    this.#journal.append(admitted, this.name);
    this.#status.received += admitted.length;
    this.#status.filtered += drafts.length - wanted.length;
    this.#status.discarded += wanted.length - admitted.length;
  }

  async ready(): Promise<void> {
    await nextTurn();
    while (this.surroundings.isBusy() && !this.stopping.aborted) await this.#journal.waitForProgress(this.stopping);
  }

  sync(): Promise<void> {
    return this.#journal.sync();
  }

  storeTrouble(): string | undefined {
    return this.#journal.trouble;
  }

  storedAfter(seq: number): AsyncIterable<readonly LogRecord[]> {
    return runQuery(this.#journal, { after: seq });
  }

  lastSeq(): number {
    return this.#journal.lastSeq;
  }

  saved<T>(key: string): Slot<T> {
    return this.#journal.state.slot(`source/${this.name}/${key}`);
  }

  setState(state: string, problem?: string): void {
    if (problem && problem !== this.#status.last_error)
      this.surroundings.world.diagnose(`source "${this.name}": ${problem}`);
    this.#status.state = state;
    this.#status.last_error = problem;
  }

  note(draft: Draft): void {
    this.#journal.append(
      [{ ...draft, logger: this.name, properties: { source: this.name, ...draft.properties } }],
      AGENT_SOURCE,
    );
  }

  #createDecoder(): Decoder {
    return createLineDecoder(this.#parse, this.config.options.max_line);
  }
}
