/**
 * Stands between an open port and its stream. At a fixed rate it passes everything on, and gives a hint when
 * that is noise. With `baud: auto` it tries rates until one gives text, and counts the noise that it leaves out.
 */
import type { CancelTimer } from "../../platform/clock.js";
import type { Port } from "../../platform/serial-port.js";
import { TokenBucket } from "../../platform/token-bucket.js";
import { gapDraft } from "../../record/gap.js";
import type { ByteStream, SourceContext } from "../source.js";
import type { Warn } from "./access.js";
import { judgeTrial, NoiseMeter, USUAL_RATES } from "./baud.js";

const HINT_AFTER_BYTES = 256;
/** A large read is decoded a little later, and may yet turn out to be frames. */
const DECODING_MS = 250;
const HINT_EVERY_MS = 10 * 60_000;
/** More than the noise with which an ESP8266 boots. */
const SEARCH_AGAIN_AFTER_BYTES = 768;
const TRIAL_MS = 400;
const MAX_TRIAL_BYTES = 512;

interface BaudOptions {
  /** Undefined where the rate is not ours to set. */
  baud: number | "auto" | undefined;
  /** What the device sends. Nothing can be said of binary. */
  content: "text" | "utf-16" | "binary";
}

export class BaudKeeper {
  rate: number;
  readonly #meter: NoiseMeter;
  readonly #hints: TokenBucket;
  readonly #found;
  #isHinting = false;
  #frameCount = 0;
  #cancelHint: CancelTimer | undefined;
  /** Present while the rate is on trial. */
  #search: { sample: Buffer; untried: number[]; noiseBytes: number; cancel?: CancelTimer } | undefined;
  #switching: Promise<void> | undefined;

  constructor(
    private readonly options: BaudOptions,
    private readonly context: SourceContext,
    private readonly warn: Warn,
  ) {
    this.#found = context.saved<number>("baud");
    this.rate = (options.baud === "auto" ? this.#found.get() : options.baud) ?? USUAL_RATES[0]!;
    this.#meter = new NoiseMeter(options.content === "utf-16");
    this.#hints = new TokenBucket(context.clock, 1, HINT_EVERY_MS);
  }

  /** Present while the port changes its rate. What is read meanwhile says nothing of either. */
  get switching(): Promise<void> | undefined {
    return this.#switching;
  }

  get isSearching(): boolean {
    return this.#search !== undefined;
  }

  guard(port: Port, stream: ByteStream, countFrames?: () => number | undefined): ByteStream {
    this.#meter.reset();
    this.#isHinting = false;
    if (this.options.baud === "auto") this.#beginSearch();
    if (this.options.baud !== undefined) this.context.setDetails({ baud: this.rate });
    if (this.options.content === "binary") return stream;
    return {
      push: (bytes) => {
        if (!this.#search) return this.#pass(bytes, port, stream, countFrames);
        this.#search.sample = Buffer.concat([this.#search.sample, bytes]);
        this.#search.cancel ??= this.context.clock.after(TRIAL_MS, () => this.#try(port, stream, true));
        this.#try(port, stream, false);
      },
      end: () => {
        if (this.#search?.sample.length) stream.push(this.#search.sample);
        this.#endSearch();
        this.#cancelHint?.();
        this.#cancelHint = undefined;
        stream.end();
      },
    };
  }

  #pass(bytes: Buffer, port: Port, stream: ByteStream, countFrames?: () => number | undefined): void {
    stream.push(bytes);
    // Binary frames look like noise, but come only at the right rate.
    const frameCount = countFrames?.() ?? 0;
    if (frameCount > this.#frameCount) this.#meter.reset();
    else this.#meter.push(bytes);
    this.#frameCount = frameCount;
    const { noiseBytes } = this.#meter;
    if (noiseBytes === 0) this.#withdrawHint();
    if (this.options.baud !== "auto") {
      if (noiseBytes >= HINT_AFTER_BYTES) this.#hintUnlessFrames(countFrames);
    } else if (noiseBytes >= SEARCH_AGAIN_AFTER_BYTES) {
      // Ends the line of noise, which would otherwise swallow the first line of text.
      stream.push(Buffer.from(this.options.content === "text" ? "\n" : ""));
      this.#beginSearch();
      this.#nextRate(port);
    }
  }

  #hintUnlessFrames(countFrames?: () => number | undefined): void {
    const before = this.#frameCount;
    this.#cancelHint ??= this.context.clock.after(DECODING_MS, () => {
      this.#cancelHint = undefined;
      if ((countFrames?.() ?? 0) > before || this.#meter.noiseBytes < HINT_AFTER_BYTES) return;
      this.#hint(
        this.options.baud === undefined
          ? "noise: wrong baud rate? Set the device's own rate on its server."
          : `noise at ${this.rate} baud: wrong baud rate? Set the device's own rate, or baud: auto.`,
      );
    });
  }

  #try(port: Port, stream: ByteStream, isAll: boolean): void {
    const search = this.#search!;
    const { sample } = search;
    const verdict = judgeTrial(sample, isAll, this.options.content === "utf-16");
    if (verdict === "unsure" && !isAll && sample.length < MAX_TRIAL_BYTES) return;
    search.cancel?.();
    Object.assign(search, { sample: Buffer.alloc(0), cancel: undefined });
    if (verdict === "noise") {
      search.noiseBytes += sample.length;
      return this.#nextRate(port);
    }
    if (verdict === "text") this.#settle();
    stream.push(sample);
  }

  #beginSearch(): void {
    this.#search = {
      sample: Buffer.alloc(0),
      untried: USUAL_RATES.filter((rate) => rate !== this.rate),
      noiseBytes: 0,
    };
  }

  #nextRate(port: Port): void {
    const search = this.#search!;
    if (search.untried.length === 0) {
      search.untried = [...USUAL_RATES];
      this.#hint("noise at every usual rate: wrong baud rate? Set baud to the device's own, and check the wiring.");
    }
    this.rate = search.untried.shift()!;
    this.context.setDetails({ baud: this.rate });
    // An adapter that cannot do a rate stays at the last one, whose noise then moves the search on.
    const done = (): void => (this.#switching = undefined);
    this.#switching = port.setBaudRate(this.rate).then(done, done);
  }

  #settle(): void {
    this.#endSearch();
    this.#meter.reset();
    this.#withdrawHint();
    if (this.#found.get() === this.rate) return;
    this.#found.set(this.rate);
    this.context.note({ level: "info", message: `found text at ${this.rate} baud`, properties: { baud: this.rate } });
  }

  #endSearch(): void {
    const { noiseBytes, cancel } = this.#search ?? {};
    this.#search = undefined;
    cancel?.();
    if (!noiseBytes) return;
    const message = `${noiseBytes} bytes lost: they came as noise while the baud rate was being found`;
    this.context.note({ ...gapDraft({ reason: "baud_search", lost_bytes: noiseBytes }), message });
  }

  #hint(message: string): void {
    if (this.#isHinting) return;
    this.#isHinting = true;
    this.warn("noise", `${message} [SERIAL_NOISE]`);
    const properties = this.options.baud === undefined ? undefined : { baud: this.rate };
    if (this.#hints.take() > 0) this.context.note({ level: "warn", message, properties });
  }

  #withdrawHint(): void {
    if (this.#isHinting) this.warn("noise", undefined);
    this.#isHinting = false;
  }
}
