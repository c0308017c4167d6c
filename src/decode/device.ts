/** All that a source's records go through between its bytes and its filters. The agent and `parse` share it. */
import { createWireDecoder, nameAddresses, NO_FIRMWARES, type Firmwares } from "../firmware/index.js";
import type { Decoder } from "../record/decoder.js";
import type { Draft, Properties } from "../record/record.js";
import { openCatalogue } from "./catalogue.js";
import { createTranscoder, type Encoding } from "./encoding.js";
import { AUTOMATIC_DEVICES, type ProfileData } from "./profile.js";
import type { Redactor } from "./redact.js";
import { TextDecoder, type DeviceMemory, type TextOptions } from "./text-decoder.js";

interface DeviceOptions {
  device: string;
  max_line: number;
  profiles?: readonly ProfileData[];
  encoding?: Encoding;
  redact?: readonly string[];
  properties?: Properties;
  message_templates?: boolean;
  /** The source's name, and the firmwares that may name its crashes. */
  source?: string;
  firmwares?: Firmwares;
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
    return new Device(
      options,
      { catalogue, maxLineBytes: options.max_line, redactor, rendersTemplates: options.message_templates ?? true },
      redactor,
    );
  }

  private constructor(
    private readonly options: DeviceOptions,
    private readonly textOptions: TextOptions,
    private readonly redactor: Redactor | undefined,
  ) {}

  /** Its drafts still have to go through `finish`. One that `resumes` goes on where the last such stream ended. */
  openDecoder(resumes = true): StreamDecoder {
    const { device, encoding = "utf-8", firmwares = NO_FIRMWARES } = this.options;
    const text = new TextDecoder(this.textOptions, resumes ? this.#memory : undefined);
    if (resumes) this.#memory = undefined;
    const transcoder = createTranscoder(encoding);
    const isCertain = device === "logferry";
    let hasFrames = isCertain;
    const place = (draft: Draft): Draft[] => {
      hasFrames = true;
      return text.assembler.interpose(draft);
    };
    const inner =
      AUTOMATIC_DEVICES.includes(device) && encoding === "utf-8"
        ? createWireDecoder(text, { firmwares, isCertain, place })
        : text;
    return {
      text,
      push: (bytes) => inner.push(transcoder.push(bytes)),
      pushMessage(bytes) {
        if (isCertain) return [...inner.push(bytes), ...inner.flush()];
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
        return hasFrames ? "logferry" : text.memory.reader.current.name;
      },
      get isHolding() {
        return inner.isHolding;
      },
    };
  }

  /** Numbers the boots of newly decoded drafts, and completes them. */
  finish(drafts: Draft[]): readonly Draft[] {
    const { source, firmwares = NO_FIRMWARES } = this.options;
    for (let index = 0; index < drafts.length; index++) {
      const draft = drafts[index]!;
      if (draft.event === "boot") this.boot++;
      if (this.boot > 0 && draft.source === undefined) draft.boot = this.boot;
      if (draft.event === "crash") drafts[index] = nameAddresses(draft, firmwares, { ...draft.properties, source });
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
