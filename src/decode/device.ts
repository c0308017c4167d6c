/** All that a source's records go through between its bytes and its filters. The agent and `parse` share it. */
import type { Draft, Properties } from "../record/record.js";
import { openCatalogue } from "./catalogue.js";
import type { Decoder } from "./decoder.js";
import { createTranscoder, type Encoding } from "./encoding.js";
import type { ProfileData } from "./profile.js";
import type { Redactor } from "./redact.js";
import { TextDecoder, type DeviceMemory, type TextOptions } from "./text-decoder.js";

export interface DeviceOptions {
  device: string;
  max_line: number;
  profiles?: readonly ProfileData[];
  encoding?: Encoding;
  redact?: readonly string[];
  properties?: Properties;
  message_templates?: boolean;
}

export interface StreamDecoder extends Decoder {
  readonly text: TextDecoder;
  /** The profile in use. */
  readonly profile: string;
  /** Takes a datagram. */
  pushMessage(bytes: Buffer): Draft[];
}

export class Device {
  /** The number of the current boot; 0 until one has been seen. */
  boot = 0;
  /** Of the stream that ended last. The next one to open takes it over. */
  #memory: DeviceMemory | undefined;

  static async open(options: DeviceOptions): Promise<Device> {
    const catalogue = await openCatalogue(options.device, options.profiles);
    const redactor = options.redact?.length
      ? await (await import("./redact.js")).Redactor.create(options.redact)
      : undefined;
    return new Device(options, { catalogue, maxLineBytes: options.max_line, redactor }, redactor);
  }

  private constructor(
    private readonly options: DeviceOptions,
    private readonly textOptions: TextOptions,
    private readonly redactor: Redactor | undefined,
  ) {}

  /** Its drafts still have to go through `finish`. One that `resumes` goes on where the last such stream ended. */
  openDecoder(resumes = true): StreamDecoder {
    const { encoding = "utf-8" } = this.options;
    const text = new TextDecoder(this.textOptions, resumes ? this.#memory : undefined);
    if (resumes) this.#memory = undefined;
    const transcoder = createTranscoder(encoding);
    const inner: Decoder = text;
    return {
      text,
      push: (bytes) => inner.push(transcoder.push(bytes)),
      pushMessage(bytes) {
        if (encoding === "utf-8") return text.pushMessage(bytes);
        const own = createTranscoder(encoding);
        return text.pushMessage(Buffer.concat([own.push(bytes), own.end()]));
      },
      flush: (isEnd) => {
        if (!isEnd) return inner.flush();
        if (resumes) this.#memory = text.memory;
        return [...inner.push(transcoder.end()), ...inner.flush(true)];
      },
      get profile() {
        return text.memory.reader.current.name;
      },
      get isHolding() {
        return inner.isHolding;
      },
    };
  }

  /** Numbers the boots of newly decoded drafts, and completes them. */
  finish(drafts: Draft[]): readonly Draft[] {
    for (const draft of drafts) {
      if (draft.event === "boot") this.boot++;
      if (this.boot > 0 && draft.source === undefined) draft.boot = this.boot;
    }
    return this.complete(drafts);
  }

  /** For any draft, decoded here or not. */
  complete(drafts: readonly Draft[]): readonly Draft[] {
    const { properties } = this.options;
    const redacted = this.redact(drafts);
    return properties ? redacted.map((draft) => withProperties(draft, properties)) : redacted;
  }

  redact(drafts: readonly Draft[]): readonly Draft[] {
    const { redactor } = this;
    return redactor ? drafts.map((draft) => redactor.draft(draft)) : drafts;
  }
}

/** The config's word counts, and what the device said under the same name is kept beside it. */
function withProperties(draft: Draft, fixed: Properties): Draft {
  const properties = { ...draft.properties };
  for (const key in fixed) {
    if (Object.hasOwn(properties, key) && properties[key] !== fixed[key]) properties[`device_${key}`] = properties[key];
    properties[key] = fixed[key];
  }
  return { ...draft, properties };
}
