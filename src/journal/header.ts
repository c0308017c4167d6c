/** What is known of a run of records without unpacking it, and how a block's header holds that. */
import { crc32 } from "../platform/crc32.js";
import { LogferryError } from "../platform/errors.js";
import { isErrorLevel, LEVEL_RANK } from "../record/level.js";
import { EVENTS, type LogRecord, type RecordEvent } from "../record/record.js";

export const FORMAT_VERSION = 1;

/** Why numbers are missing inside a run or just before it. The place in this list is the stored code. */
const DROP_REASONS = [undefined, "overflow", "write_budget", "flash", "max_age"] as const;
export type DropReason = NonNullable<(typeof DROP_REASONS)[number]>;

/** What a run's records have in common. A segment holds runs of one era. */
export interface Era {
  journal: string;
  /** How many numbers below this run were never issued, having been skipped after power cuts. */
  skipped: number;
  bootId: string;
  /** The wall clock minus the gateway's uptime. A record's monotonic time is its time minus this. */
  bootTime: number;
}

export interface Contents {
  count: number;
  minTime: number;
  maxTime: number;
  /** One bit for each level present, by rank. */
  levels: number;
  /** One bit for each event present. */
  events: number;
  hasOwnTimes: boolean;
}

export interface RunHeader extends Era, Contents {
  /** The numbers that the run accounts for. It holds fewer records than that when some were dropped. */
  firstSeq: number;
  lastSeq: number;
  dropReason: DropReason | undefined;
  /** The gateway's wall clock when the run was last added to. */
  writtenAt: number;
}

export const NO_CONTENTS: Readonly<Contents> = {
  count: 0,
  minTime: Infinity,
  maxTime: -Infinity,
  levels: 0,
  events: 0,
  hasOwnTimes: false,
};

export function addContents(contents: Contents, records: readonly LogRecord[]): void {
  contents.count += records.length;
  for (const record of records) {
    if (record.time < contents.minTime) contents.minTime = record.time;
    if (record.time > contents.maxTime) contents.maxTime = record.time;
    contents.levels |= 1 << LEVEL_RANK[record.level];
    if (record.event) contents.events |= 1 << EVENTS.indexOf(record.event);
    if (record.ownTime) contents.hasOwnTimes = true;
  }
}

/** The same run with only the given records left in it. */
export function thinnedHeader(header: RunHeader, left: readonly LogRecord[], dropReason?: DropReason): RunHeader {
  const thinned = { ...header, ...NO_CONTENTS, dropReason };
  addContents(thinned, left);
  return thinned;
}

export function holdsErrors(contents: Contents): boolean {
  return contents.levels >> LEVEL_RANK.error !== 0;
}

export function holdsChatter(contents: Contents): boolean {
  return contents.levels % (1 << LEVEL_RANK.error) !== 0;
}

export function holdsEvent(contents: Contents, event: RecordEvent): boolean {
  return (contents.events & (1 << EVENTS.indexOf(event))) !== 0;
}

/** A step of the clock goes with the errors, since its run holds the correction for all that came before. */
export function outlivesChatter(record: LogRecord): boolean {
  return isErrorLevel(record.level) || (record.event === "clock" && !record.origin);
}

export function isSparse(header: RunHeader): boolean {
  return header.count < header.lastSeq - header.firstSeq + 1;
}

/** Whether two runs are one run, whole or thinned. A released version could give two the same id and numbers. */
export function isSameRun(a: RunHeader, b: RunHeader): boolean {
  return a.journal === b.journal && a.firstSeq === b.firstSeq && a.lastSeq === b.lastSeq && a.writtenAt === b.writtenAt;
}

export function isSameEra(a: Era, b: Era): boolean {
  return a.journal === b.journal && a.skipped === b.skipped && a.bootId === b.bootId && a.bootTime === b.bootTime;
}

/** A gzip member with an extra field, no time stamp, from Unix. */
export const BLOCK_MAGIC = Buffer.from([0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 3]);
export const HEADER_BYTES = 105;
const SUBFIELD_AT = 12;
const NUMBERS_AT = 29;
const NUMBERS = ["firstSeq", "lastSeq", "skipped", "minTime", "maxTime", "bootTime", "writtenAt"] as const;
const IDS_AT = NUMBERS_AT + NUMBERS.length * 8;

export function encodeHeader(header: RunHeader, blockBytes: number): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  BLOCK_MAGIC.copy(bytes);
  bytes.writeUInt16LE(HEADER_BYTES - SUBFIELD_AT, 10);
  bytes.write("LF", SUBFIELD_AT, "latin1");
  bytes.writeUInt16LE(HEADER_BYTES - SUBFIELD_AT - 4, 14);
  bytes.set(
    [FORMAT_VERSION, Number(header.hasOwnTimes), header.levels, header.events, DROP_REASONS.indexOf(header.dropReason)],
    16,
  );
  bytes.writeUInt32LE(blockBytes, 21);
  bytes.writeUInt32LE(header.count, 25);
  NUMBERS.forEach((name, index) => bytes.writeDoubleLE(header[name], NUMBERS_AT + index * 8));
  bytes.write(header.journal + header.bootId, IDS_AT, "hex");
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), HEADER_BYTES - 4);
  return bytes;
}

export function newerFormatError(place: string, version: number): LogferryError {
  return new LogferryError(
    "JOURNAL_NEWER",
    `${place} has journal format ${version}, and this logferry reads up to format ${FORMAT_VERSION}. ` +
      "Upgrade logferry, or point store.dir at another folder. Nothing was changed.",
  );
}

/** Undefined unless the bytes start with an intact header. Throws for an intact one of a newer format. */
export function decodeHeader(bytes: Buffer, place: string): { header: RunHeader; blockBytes: number } | undefined {
  if (bytes.length < HEADER_BYTES || BLOCK_MAGIC.compare(bytes, 0, BLOCK_MAGIC.length) !== 0) return undefined;
  const end = SUBFIELD_AT + bytes.readUInt16LE(10);
  if (end > bytes.length || bytes.toString("latin1", SUBFIELD_AT, SUBFIELD_AT + 2) !== "LF") return undefined;
  if (crc32(bytes.subarray(0, end - 4)) !== bytes.readUInt32LE(end - 4)) return undefined;
  if (bytes[16]! > FORMAT_VERSION) throw newerFormatError(place, bytes[16]!);
  const header = {
    journal: bytes.toString("hex", IDS_AT, IDS_AT + 8),
    bootId: bytes.toString("hex", IDS_AT + 8, IDS_AT + 16),
    count: bytes.readUInt32LE(25),
    hasOwnTimes: bytes[17] === 1,
    levels: bytes[18]!,
    events: bytes[19]!,
    dropReason: DROP_REASONS[bytes[20]!],
  } as RunHeader;
  NUMBERS.forEach((name, index) => (header[name] = bytes.readDoubleLE(NUMBERS_AT + index * 8)));
  const blockBytes = bytes.readUInt32LE(21);
  return blockBytes > HEADER_BYTES ? { header, blockBytes } : undefined;
}
