/** Decodes a stream from the firmware shim. Whatever is not a frame goes on to a decoder of text. */
import type { Decoder } from "../record/decoder.js";
import type { Draft } from "../record/record.js";
import { readCrash } from "./crash.js";
import type { Build, Firmwares } from "./firmware.js";
import type { BinaryFormat, StreamDecoding } from "./formats/format.js";
import { findDictionary, readMessage, reopenMessage, unreadMessage, type Dictionary } from "./message.js";
import { FrameSplitter, type SplitterListener } from "./splitter.js";
import { nameAddresses } from "./symbols.js";
import { Tally } from "./tally.js";
import { CRASH, readStatus, STATUS, type Frame } from "./wire.js";

interface WireOptions {
  firmwares: Firmwares;
  /** False under `auto`: all is text until a frame proves itself. */
  isCertain: boolean;
  /** Gives what to emit in place of each draft that is made from frames. */
  place?: (draft: Draft) => Draft[];
}

class WireDecoder implements StreamDecoding, SplitterListener {
  #drafts: Draft[] = [];
  readonly #splitter: FrameSplitter;
  readonly #tally = new Tally((draft) => this.#emit(draft));
  readonly #place: (draft: Draft) => Draft[];
  readonly #firmwares: Firmwares;
  #lookedUp: { build: Build; dictionary: Dictionary | undefined } | undefined;
  #isFlushed = true;

  constructor(
    private readonly text: Decoder,
    { firmwares, isCertain, place = (draft) => [draft] }: WireOptions,
  ) {
    this.#firmwares = firmwares;
    this.#place = place;
    this.#splitter = new FrameSplitter(this, isCertain);
  }

  get isHolding(): boolean {
    return this.text.isHolding || (!this.#isFlushed && this.#splitter.isHolding);
  }

  push(bytes: Buffer): Draft[] {
    if (this.#splitter.isPassingText && !bytes.includes(0)) return this.text.push(bytes);
    // Looking again at each read is how a running agent notices a new ELF, at no cost while nothing is unread.
    if (!this.#lookedUp?.dictionary) this.#lookedUp = undefined;
    this.#isFlushed = false;
    this.#splitter.push(bytes);
    return this.#takeDrafts();
  }

  pushMessage(bytes: Buffer): Draft[] {
    return [...this.push(bytes), ...this.flush()];
  }

  flush(isEnd = false): Draft[] {
    this.#isFlushed = true;
    this.#splitter.flush(isEnd);
    this.#keep(this.text.flush(isEnd));
    if (isEnd) this.#tally.settleDamage();
    return this.#takeDrafts();
  }

  onText(bytes: Buffer): void {
    if (bytes.length > 0) this.#keep(this.text.push(bytes));
  }

  onZero(): void {
    this.#keep(this.text.expectNul?.() ?? []);
  }

  onDamage(byteCount: number, wasFrame: boolean): void {
    this.#tally.countDamage(byteCount, wasFrame);
  }

  recognises(frame: Frame): boolean {
    return readMessage(frame, findDictionary(this.#firmwares, frame), {}) !== undefined;
  }

  onFrame(frame: Frame): void {
    if (this.#tally.isRepeat(frame)) return;
    if (frame.type === STATUS) {
      const status = readStatus(frame);
      if (status) this.#tally.countStatus(frame, status);
      return;
    }
    const context = this.#tally.countRecord(frame);
    const build = this.#tally.build!;
    if (frame.type === CRASH) {
      this.#emit(nameAddresses(readCrash(frame, build, context), this.#firmwares));
      return;
    }
    if (this.#lookedUp?.build !== build) this.#lookedUp = { build, dictionary: findDictionary(this.#firmwares, build) };
    const draft = readMessage(frame, this.#lookedUp.dictionary, context);
    this.#firmwares.noteRecord?.(build, draft !== undefined);
    this.#emit(draft ?? unreadMessage(frame, build, context));
  }

  #emit(draft: Draft): void {
    this.#keep(this.#place(draft));
  }

  #keep(drafts: Draft[]): void {
    for (const draft of drafts) this.#drafts.push(draft);
  }

  #takeDrafts(): Draft[] {
    return this.#drafts.splice(0);
  }
}

export function createWireDecoder(text: Decoder, options: WireOptions): StreamDecoding {
  return new WireDecoder(text, options);
}

export const shimFormat: BinaryFormat = {
  open: createWireDecoder,
  reopen({ properties = {} }, firmwares) {
    const kept = reopenMessage(properties);
    return kept && readMessage(kept.frame, findDictionary(firmwares, kept.build), kept.context);
  },
};
