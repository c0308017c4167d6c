/** One stream's decoder, with what time adds to it: a silence ends what it holds, and a kill does not lose that. */
import type { StreamDecoder } from "../decode/stream-decoder.js";
import type { CancelTimer, Clock } from "../platform/clock.js";
import type { Draft } from "../record/record.js";
import type { ByteStream } from "../sources/source.js";

interface StreamSurroundings {
  clock: Clock;
  isBusy(): boolean;
  store(drafts: Draft[]): void;
  saveHeld(drafts: readonly Draft[]): void;
  /** Input has come. */
  heard(decoder: StreamDecoder): void;
}

/** A board that never pauses and never prints its version must not keep its boot back for long. */
const MAX_BOOT_WAIT_MS = 5000;
const MIN_WAIT_MS = 50;
/** In a steady flow a timer that is this near is set anew, which costs less than the waking for it. */
const NEAR_MS = 120;

export class IntakeStream implements ByteStream {
  #heardAt = 0;
  #bootHeldAt: number | undefined;
  #wait: { until: number; cancel: CancelTimer } | undefined;
  #savedAtLine = 0;

  constructor(
    readonly decoder: StreamDecoder,
    private readonly surroundings: StreamSurroundings,
  ) {}

  get frameCount(): number {
    return this.decoder.frameCount;
  }

  push(bytes: Buffer): void {
    this.#take(this.decoder.push(bytes));
  }

  pushMessage(bytes: Buffer): void {
    this.#take(this.decoder.pushMessage(bytes));
  }

  end(): void {
    this.#wait?.cancel();
    this.#wait = undefined;
    this.#store(this.decoder.flush(true));
  }

  #take(drafts: Draft[]): void {
    const { assembler } = this.decoder.text;
    this.surroundings.heard(this.decoder);
    this.#heardAt = this.surroundings.clock.monotonic();
    if (drafts.length > 0 || !assembler.isHoldingBoot) this.#bootHeldAt = undefined;
    if (assembler.isHoldingBoot && this.#heardAt - (this.#bootHeldAt ??= this.#heardAt) > MAX_BOOT_WAIT_MS) {
      assembler.releaseBoot();
      drafts.push(...assembler.take());
    }
    this.#store(drafts);
    this.#waitForSilence();
  }

  #store(drafts: Draft[]): void {
    const { linesRead } = this.decoder.text;
    if (drafts.length > 0) this.surroundings.store(drafts);
    if (drafts.length > 0 || linesRead !== this.#savedAtLine) this.surroundings.saveHeld(this.decoder.peek());
    this.#savedAtLine = linesRead;
  }

  #waitForSilence(): void {
    const { clock } = this.surroundings;
    const until = this.#heardAt + this.decoder.text.patienceMs;
    const isInTime = this.#wait && this.#wait.until <= until && this.#wait.until > this.#heardAt + NEAR_MS;
    if (!this.decoder.isHolding || isInTime) return;
    this.#wait?.cancel();
    const delayMs = Math.max(until - clock.monotonic(), MIN_WAIT_MS);
    // The extra turn lets bytes that came while the process was held up be read first.
    const wait = {
      until,
      cancel: clock.after(delayMs, () => setImmediate(() => this.#wait === wait && this.#checkSilence())),
    };
    this.#wait = wait;
  }

  #checkSilence(): void {
    const now = this.surroundings.clock.monotonic();
    this.#wait = undefined;
    // A source that we have paused is not silent.
    if (this.surroundings.isBusy()) this.#heardAt = now;
    if (now - this.#heardAt >= this.decoder.text.patienceMs) this.#store(this.decoder.flush());
    this.#waitForSilence();
  }
}
