/** ESP-IDF's binary log: big-endian frames with a length and a CRC-8, among the ROM's text. */
import { attempt } from "../../platform/attempt.js";
import type { Level } from "../../record/level.js";
import type { Draft } from "../../record/record.js";
import { hex } from "../wire.js";
import { bytesAt, stringAt } from "./memory.js";
import { argumentProperties, fromWord, parsePrintf, printf } from "./printf.js";
import type { Argument, ArgumentReader, Conversion } from "./printf.js";
import { Scanner } from "./scanner.js";
import { defineFormat, narrowed } from "./stream.js";
import type { EspTable, Memory } from "./tables.js";

const BOOTLOADER = 1;
const APPLICATION = 2;
const HEADER_BYTES = 3;
const MIN_FRAME_BYTES = 15;
const WIDE_TIME = 0x20;
const LEVELS: (Level | undefined)[] = [undefined, "error", "warn", "info", "debug", "trace"];
const BUFFER_FORMAT = /^__ESP_BUFFER_(HEX|CHAR|HEXDUMP)_FORMAT__/;
const LINE_OF_TEXT = /[ -~]{8}\r?\n[ -~\x1b]{8}/;
const ROW_BYTES = 16;
/** A buffer in flash is sent as its address, so the frame does not bound it. */
const MAX_BUFFER_BYTES = 16_384;

/** Undefined too for a version other than 0, whose bits lie above the level's. */
const levelOf = (control: number): Level | undefined => LEVELS[(control & ~WIDE_TIME) >> 2];

const CRC_TABLE = Uint8Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x80 ? 0x07 : 0);
  return crc;
});

function checkedLength(bytes: Buffer, at: number): number {
  if (bytes[at] !== BOOTLOADER && bytes[at] !== APPLICATION) return 0;
  if (at + HEADER_BYTES > bytes.length) return HEADER_BYTES;
  const length = bytes.readUInt16BE(at + 1) & 0x3ff;
  if (!levelOf(bytes[at + 1]!) || length < MIN_FRAME_BYTES) return 0;
  if (at + length > bytes.length) return length;
  let crc = 0;
  for (let index = at; index < at + length; index++) crc = CRC_TABLE[crc ^ bytes[index]!]!;
  return crc === 0 && headOf(bytes.subarray(at, at + length)) ? length : 0;
}

/** One in 256 false headers passes the check. After noise, one that would swallow a frame or a line is therefore not believed. */
function measure(bytes: Buffer, at: number, isInStep: boolean): number {
  const length = checkedLength(bytes, at);
  if (isInStep || length === 0 || at + length > bytes.length) return length;
  const frame = bytes.subarray(at, at + length);
  if (LINE_OF_TEXT.test(frame.toString("latin1"))) return 0;
  const startsFrame = (start: number, inner = checkedLength(frame, start)): boolean =>
    inner > 0 && start + inner <= length;
  return frame.some((_, start) => start > 0 && startsFrame(start)) ? 0 : length;
}

/** A string that the ELF lacks is sent after 1 less its length, as 16 bits. */
const inlineLength = (frame: Buffer, at: number): number => 1 - frame.readInt16BE(at);

/** What a frame tells without a table. Undefined if its format, tag and time do not fit in it. */
function headOf(frame: Buffer): Pick<Draft, "level" | "properties"> | undefined {
  const timeBytes = frame[1]! & WIDE_TIME ? 8 : 4;
  let at = HEADER_BYTES;
  for (let count = 0; count < 2 && at + 2 < frame.length; count++)
    at += frame[at]! >= 0xfc ? 2 + inlineLength(frame, at) : 4;
  // A tag of one letter may take three bytes, and then the checksum is taken for a part of the time.
  if (at + timeBytes > frame.length) return undefined;
  const uptime_ms = timeBytes === 8 ? Number(frame.readBigUInt64BE(at)) : frame.readUInt32BE(at);
  return { level: levelOf(frame[1]!)!, properties: { uptime_ms } };
}

class FrameReader implements ArgumentReader {
  #at = HEADER_BYTES;

  /** Early senders pad a string of under two bytes to two. */
  constructor(
    private readonly frame: Buffer,
    private readonly memory: Memory,
    private readonly isPadded: boolean,
  ) {}

  get isExact(): boolean {
    return this.#at === this.frame.length - 1;
  }

  word(): number {
    return this.frame.readUInt32BE(this.#pass(4));
  }

  wide(): bigint {
    return this.frame.readBigUInt64BE(this.#pass(8));
  }

  /** A number is an address that the table lacks. */
  string(): string | number | null {
    const inline = this.#inline();
    if (inline) return inline.toString().replace(/(?<!\0)\0+$/, "");
    const address = this.word();
    return address === 0 ? null : (stringAt(this.memory, address) ?? address);
  }

  buffer(length: number): Buffer | undefined {
    return this.#inline(length) ?? bytesAt(this.memory, this.word(), Math.min(length, MAX_BUFFER_BYTES));
  }

  next(conversion: Conversion): Argument {
    const { kind, length } = conversion;
    if (kind === "string") return shown(this.string()) ?? "(null)";
    if (kind === "float") return this.frame.readDoubleBE(this.#pass(8));
    if (length !== "ll" && length !== "j") return fromWord(this.word(), conversion);
    return narrowed(kind === "signed" ? BigInt.asIntN(64, this.wide()) : this.wide());
  }

  #inline(knownLength?: number): Buffer | undefined {
    const length = inlineLength(this.frame, this.#at);
    const isShort = (length === 0 || length === 1) && (knownLength === length || this.#isShortString(length));
    if (this.frame[this.#at]! < 0xfc && !isShort) return undefined;
    const start = this.#pass(2 + (this.isPadded ? Math.max(length, 2) : length)) + 2;
    return this.frame.subarray(start, start + length);
  }

  /** The lengths 0 and 1 look like addresses in `.noload`. They are taken for one where a string starts there. */
  #isShortString(length: number): boolean {
    const { frame, memory } = this;
    if (this.#at + 4 >= frame.length) return true;
    const address = frame.readUInt32BE(this.#at);
    if (address === 0 || (this.isPadded && frame[this.#at + 2 + length] !== 0)) return false;
    return !stringAt(memory, address) || Boolean(stringAt(memory, address - 1));
  }

  #pass(count: number): number {
    return (this.#at += count) - count;
  }
}

function shown(text: string | number | null): string | undefined {
  return typeof text === "number" ? `<not found ${hex(text).toUpperCase()}>` : (text ?? undefined);
}

function bufferRow(style: string, row: Buffer, address: number): string {
  const letters = (other: string): string => row.toString("latin1").replace(/[^ -~]/g, other);
  if (style === "CHAR") return letters("");
  const pairs = row.toString("hex").replace(/..(?!$)/g, "$& ");
  if (style === "HEX") return pairs;
  return `0x${hex(address)}   ${`${pairs.slice(0, 24)} ${pairs.slice(24)}`.padEnd(48)}  |${letters(".")}|`;
}

function bufferRows(style: string, reader: FrameReader): string[] | undefined {
  const length = reader.word();
  const bytes = reader.buffer(length);
  const address = reader.word();
  if (bytes?.length !== length) return undefined;
  return Array.from({ length: Math.ceil(length / ROW_BYTES) }, (_, index) => {
    const offset = index * ROW_BYTES;
    return bufferRow(style, bytes.subarray(offset, offset + ROW_BYTES), address + offset);
  });
}

function readWith(reader: FrameReader, control: number): Draft[] | undefined {
  const template = reader.string();
  if (typeof template !== "string") return undefined;
  const level = levelOf(control)!;
  const logger = shown(reader.string());
  const uptime_ms = control & WIDE_TIME ? Number(reader.wide()) : reader.word();
  const style = BUFFER_FORMAT.exec(template)?.[1];
  if (style) {
    const rows = bufferRows(style, reader);
    return reader.isExact ? rows?.map((message) => ({ level, logger, message, properties: { uptime_ms } })) : undefined;
  }
  const values: unknown[] = [];
  const message = printf(parsePrintf(template), reader, values).replace(/\r?\n$/, "");
  const properties = argumentProperties(values);
  properties.uptime_ms = uptime_ms;
  return reader.isExact ? [{ level, logger, message, template, properties }] : undefined;
}

function read(frame: Buffer, { memory }: EspTable): Draft[] | undefined {
  const readAs = (isPadded: boolean): Draft[] | undefined =>
    attempt(() => readWith(new FrameReader(frame, memory, isPadded), frame[1]!));
  return readAs(true) ?? readAs(false);
}

export const format = defineFormat({
  name: "esp-idf",
  kindOf: (frame) => (frame[0] === BOOTLOADER ? "esp-idf-bootloader" : "esp-idf"),
  read,
  cut: (stream) =>
    new Scanner(stream, {
      measure,
      mayStartIn: (bytes) => bytes.includes(BOOTLOADER) || bytes.includes(APPLICATION),
      take(frame) {
        const drafts = stream.read(frame);
        if (!drafts) stream.onUnread(frame, headOf(frame));
        else for (const draft of drafts) stream.interpret(draft);
      },
    }),
});
