/** What every binary log format offers, the shim's included. */
import type { Decoder } from "../../record/decoder.js";
import type { Draft, LogRecord } from "../../record/record.js";
import type { Firmwares } from "../firmware.js";

/** Marks the records that hold a frame of another's format. Stored records depend on it: never change it. */
export const UNREAD_FRAME = "A frame of {frame_format} that no table reads: add one with `logferry firmware add`";

export interface StreamDecoding extends Decoder {
  /** Takes a datagram, whose last line ends with it. */
  pushMessage(bytes: Buffer): Draft[];
}

/** Which tables a source may use. */
export interface TableWish {
  source?: string;
  /** The source's `firmware` key. */
  names?: readonly string[];
}

export interface FormatOptions extends TableWish {
  firmwares: Firmwares;
  /** False under `auto`: all is text until a frame proves itself. */
  isCertain: boolean;
  /** False under `redact`: what cannot be read cannot be searched for secrets. */
  keepsUnread: boolean;
  /** Gives what to emit in place of a draft that is complete. */
  place(draft: Draft): Draft[];
  /** The same for a draft in which the profile is to look for banners and dumps. */
  interpret(draft: Draft): Draft[];
}

export interface BinaryFormat {
  /** Whatever is not a frame goes on to `text`. */
  open(text: StreamDecoding, options: FormatOptions): StreamDecoding;
  /** Reads a record that was stored before its table was added. */
  reopen(record: LogRecord, firmwares: Firmwares): Draft | undefined;
}
