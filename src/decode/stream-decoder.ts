/**
 * One stream's way from bytes to drafts: its encoding, the firmware's frames, then text. It never throws. An error in a
 * line or a frame is caught where that is read. One from the cutting itself has that read stored as text, beside a gap
 * for what may have been held, and the stream goes on with a new decoder.
 */
import { shimFormat, type BinaryFormat, type Firmwares, type StreamDecoding } from "../firmware/index.js";
import type { Decoder } from "../record/decoder.js";
import { gapDraft } from "../record/gap.js";
import { AGENT_SOURCE, type Draft } from "../record/record.js";
import { asText } from "./as-text.js";
import { createTranscoder, type Encoding } from "./encoding.js";
import { AUTOMATIC_DEVICES } from "./profile.js";
import { TextDecoder, type DeviceMemory, type TextOptions } from "./text-decoder.js";

export interface StreamOptions extends TextOptions {
  device: string;
  encoding: Encoding;
  firmwares: Firmwares;
  /** Another's binary format, and what chooses its table. */
  format?: BinaryFormat;
  source?: string;
  firmware?: readonly string[];
}

const NOTHING = Buffer.alloc(0);

export class StreamDecoder implements Decoder {
  text!: TextDecoder;
  frameCount = 0;
  #inner!: StreamDecoding;
  readonly #transcoder;
  readonly #isShim: boolean;
  #hasFrames: boolean;

  constructor(
    private readonly options: StreamOptions,
    memory?: DeviceMemory,
    private readonly onEnd?: (memory: DeviceMemory) => void,
  ) {
    this.#transcoder = createTranscoder(options.encoding);
    this.#hasFrames = this.#isShim = options.device === "logferry";
    this.#begin(memory);
  }

  /** The profile in use. */
  get profile(): string {
    if (this.options.format) return this.options.device;
    return this.#hasFrames ? "logferry" : this.text.memory.reader.current.name;
  }

  get isHolding(): boolean {
    return this.#inner.isHolding;
  }

  push(given: Buffer): Draft[] {
    const bytes = this.#transcoder.push(given);
    return this.#fenced(bytes, () => this.#inner.push(bytes));
  }

  /** Takes a datagram. */
  pushMessage(given: Buffer): Draft[] {
    if (this.#isShim) return this.#fenced(given, () => this.#inner.pushMessage(given));
    const own = this.options.encoding === "utf-8" ? undefined : createTranscoder(this.options.encoding);
    const bytes = own ? Buffer.concat([own.push(given), own.end()]) : given;
    return this.#fenced(bytes, () => (this.options.format ? this.#inner : this.text).pushMessage(bytes));
  }

  flush(isEnd = false): Draft[] {
    if (!isEnd) return this.#fenced(NOTHING, () => this.#inner.flush());
    this.onEnd?.(this.text.memory);
    const bytes = this.#transcoder.end();
    return this.#fenced(bytes, () => [...this.#inner.push(bytes), ...this.#inner.flush(true)]);
  }

  /** Whole lines that wait for the rest of their record, as `flush` would give them now. */
  peek(): Draft[] {
    try {
      return this.text.assembler.peek();
    } catch {
      // `flush` meets the same error, and owns up to it.
      return [];
    }
  }

  #begin(memory: DeviceMemory | undefined): void {
    const { device, encoding, firmwares, source, firmware: names, redactor } = this.options;
    const text = (this.text = new TextDecoder(this.options, memory));
    const place = (draft: Draft): Draft[] => {
      this.#hasFrames = true;
      if (draft.event !== "gap") this.frameCount++;
      return text.assembler.interpose(draft);
    };
    const interpret = (draft: Draft): Draft[] => {
      this.frameCount++;
      return text.pushRecord(draft);
    };
    const mayBeShim = AUTOMATIC_DEVICES.includes(device) && encoding === "utf-8";
    const format = mayBeShim ? shimFormat : this.options.format;
    const options = {
      firmwares,
      source,
      names,
      isCertain: device !== "auto",
      keepsUnread: !redactor,
      place,
      interpret,
    };
    this.#inner = format?.open(text, options) ?? text;
  }

  #fenced(bytes: Buffer, decode: () => Draft[]): Draft[] {
    try {
      return decode();
    } catch (error) {
      this.#begin(this.text.memory);
      const lines = bytes.toString().match(/[^\r\n]+/g) ?? [];
      return [
        { ...gapDraft({ reason: "decode_error" }), source: AGENT_SOURCE },
        ...lines.map((line) => asText(line, error, this.options.redactor)),
      ];
    }
  }
}
