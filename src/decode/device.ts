/** All that a source's records go through between its bytes and its filters. The agent and `parse` share it. */
import { describeCrash, NO_FIRMWARES, type Firmwares } from "../firmware/index.js";
import { withProperties } from "../record/properties.js";
import type { Draft, Properties } from "../record/record.js";
import { asText } from "./as-text.js";
import { openCatalogue } from "./catalogue.js";
import type { Encoding } from "./encoding.js";
import { formatOf, type ProfileData } from "./profile.js";
import type { Redactor } from "./redact.js";
import { StreamDecoder, type StreamOptions } from "./stream-decoder.js";
import type { DeviceMemory } from "./text-decoder.js";

interface DeviceOptions {
  device: string;
  max_line: number;
  profiles?: readonly ProfileData[];
  encoding?: Encoding;
  redact?: readonly string[];
  properties?: Properties;
  message_templates?: boolean;
  redraws?: "all" | "last";
  /** The source's name, and the firmwares that may name its crashes. */
  source?: string;
  firmwares?: Firmwares;
  firmware?: readonly string[];
}

export class Device {
  /** The number of the current boot; 0 until one has been seen. */
  boot = 0;
  /** Of the stream that ended last. The next one to open takes it over. */
  #memory: DeviceMemory | undefined;

  static async open(options: DeviceOptions): Promise<Device> {
    const listing = formatOf(options.device, options.profiles);
    const catalogue = await openCatalogue(listing?.profile ?? options.device, options.profiles);
    const { firmwares = NO_FIRMWARES, firmware, source } = options;
    const ofCrashes = firmware && (await import("../firmware/formats/choice.js")).preferNamed(firmwares, firmware);
    const redactor = options.redact?.length
      ? await (await import("./redact.js")).Redactor.create(options.redact)
      : undefined;
    return new Device(
      { ...options, firmwares: ofCrashes ?? firmwares },
      {
        catalogue,
        redactor,
        device: options.device,
        encoding: options.encoding ?? "utf-8",
        firmwares,
        format: (await listing?.load())?.format,
        source,
        firmware,
        maxLineBytes: options.max_line,
        rendersTemplates: options.message_templates ?? true,
        keepsLastRedraw: options.redraws === "last",
      },
    );
  }

  private constructor(
    private readonly options: DeviceOptions,
    private readonly streamOptions: StreamOptions,
  ) {}

  /** Its drafts still have to go through `finish`. One that `resumes` goes on where the last such stream ended. */
  openDecoder(resumes = true): StreamDecoder {
    if (!resumes) return new StreamDecoder(this.streamOptions);
    const memory = this.#memory;
    this.#memory = undefined;
    return new StreamDecoder(this.streamOptions, memory, (ended) => (this.#memory = ended));
  }

  /** Numbers the boots of newly decoded drafts, and completes them. */
  finish(drafts: Draft[]): readonly Draft[] {
    const { source, firmwares = NO_FIRMWARES } = this.options;
    for (let index = 0; index < drafts.length; index++) {
      const draft = drafts[index]!;
      if (draft.event === "boot") this.boot++;
      if (this.boot > 0 && draft.source === undefined) draft.boot = this.boot;
      if (draft.event === "crash") drafts[index] = describeCrash(draft, firmwares, source);
    }
    return this.complete(drafts);
  }

  /** For any draft, decoded here or not. */
  complete(drafts: readonly Draft[]): readonly Draft[] {
    const { properties } = this.options;
    const safe = this.redact(drafts);
    return properties ? safe.map((draft) => withProperties(draft, properties)) : safe;
  }

  redact(drafts: readonly Draft[]): readonly Draft[] {
    const { redactor } = this.streamOptions;
    return redactor ? drafts.map((draft) => redacted(draft, redactor)) : drafts;
  }
}

/** The parts that could not be searched for secrets are not kept. */
function redacted(draft: Draft, redactor: Redactor): Draft {
  try {
    return redactor.draft(draft);
  } catch (error) {
    const { level, event, boot, time, host, source, origin } = draft;
    return { ...asText(draft.message, error, redactor), level, event, boot, time, host, source, origin };
  }
}
