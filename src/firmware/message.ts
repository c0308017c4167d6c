/** Makes a draft of one logging call's frame: its text and properties, or the frame itself until its ELF is added. */
import { isDeepStrictEqual } from "node:util";
import { attempt } from "../platform/attempt.js";
import { LEVELS } from "../record/level.js";
import { setProperty } from "../record/properties.js";
import type { Draft, Properties } from "../record/record.js";
import { fillCall, Verbatim } from "./fill.js";
import type { Build, Firmware, FirmwareEntry, Firmwares, Site } from "./firmware.js";
import { hex, readFrame, tagOf, ValueReader, type Frame } from "./wire.js";

export type Dictionary = NonNullable<Firmware["dictionary"]>;

/** Marks the records that still hold a frame. Stored records depend on it: never change it. */
export const UNREAD_TEMPLATE = "Record {token} of an unknown build: add its ELF with `logferry firmware add`";

const KIND = { unsigned: 1, signed: 2, bool: 3, pointer: 4, float: 5, string: 6, bytes: 7 };
const WIDE = 8;
const CUT_SHORT = 254;
const NULL_POINTER = 255;

/** None, if the tag is all that is known and two builds share it. */
export function entriesOfBuild(firmwares: Firmwares, { id, tag }: Build): FirmwareEntry[] {
  const entries = firmwares
    .entries()
    .filter(({ shimBuildId }) => shimBuildId && tagOf(shimBuildId) === tag && (!id || shimBuildId === id));
  return entries.every(({ shimBuildId }) => shimBuildId === entries[0]!.shimBuildId) ? entries : [];
}

/** A token this large wrapped round: its site lies before the section that the build id is a hash of. */
const isUncovered = ([token]: [string, Site]): boolean => Number(token) >= 2 ** 26;

/** Builds of the first release's shim can share an id and differ in their templates' calls. Those stay unread. */
function withoutDisputedCalls(dictionary: Dictionary, entries: FirmwareEntry[]): Dictionary {
  if (entries.length === 1 || !Object.entries(dictionary.sites).some(isUncovered)) return dictionary;
  const calls = entries.flatMap((entry) => Object.entries(entry.load()?.dictionary?.sites ?? {}).filter(isUncovered));
  const sites = { ...dictionary.sites, ...Object.fromEntries(calls) };
  for (const [token, site] of calls) if (!isDeepStrictEqual(site, sites[token])) delete sites[token];
  return { ...dictionary, sites };
}

export function findDictionary(firmwares: Firmwares, build: Build): Dictionary | undefined {
  const entries = entriesOfBuild(firmwares, build);
  for (const entry of entries) {
    const dictionary = entry.load()?.dictionary;
    if (dictionary) return withoutDisputedCalls(dictionary, entries);
  }
  return undefined;
}

/** The shortest decimal that is the same float: 3.3, not 3.299999952316284. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return shorter;
  }
  return Number(value.toPrecision(9));
}

const floatBits = Buffer.alloc(8);

function readNumber(reader: ValueReader, kind: number, isWide: boolean): unknown {
  const low = isWide ? reader.varint() : 0;
  const word = reader.varint();
  if (kind === KIND.bool) return word !== 0;
  if (kind === KIND.float) {
    floatBits.writeUInt32BE(word, 0);
    floatBits.writeUInt32BE(low, 4);
    return isWide ? floatBits.readDoubleLE() : shortestFloat(floatBits.readFloatLE());
  }
  const top = kind === KIND.signed ? (word >>> 1) ^ -(word & 1) : word;
  const value = isWide ? (BigInt(top) << 32n) + BigInt(low) : top;
  if (kind === KIND.pointer) return new Verbatim(`0x${hex(value)}`);
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function readArguments(frame: Frame, kinds: number): { values: unknown[]; isTruncated: boolean } | undefined {
  const reader = new ValueReader(frame.values);
  const values: unknown[] = [];
  let isTruncated = false;
  for (; kinds !== 0; kinds >>>= 4) {
    const kind = kinds & 7;
    if (kind < KIND.string) {
      values.push(readNumber(reader, kind, (kinds & WIDE) !== 0));
      continue;
    }
    const lead = reader.byte();
    const run = lead === NULL_POINTER ? undefined : reader.take(lead === CUT_SHORT ? reader.byte() : lead);
    isTruncated ||= lead === CUT_SHORT;
    values.push(!run ? null : kind === KIND.string ? run.toString() : new Verbatim(run.toString("hex")));
  }
  return reader.isExact ? { values, isTruncated } : undefined;
}

/** Undefined unless the frame fits a call of the dictionary to the last byte. `context` joins the properties. */
export function readMessage(frame: Frame, dictionary: Dictionary | undefined, context: Properties): Draft | undefined {
  // A frame that trips the reading is kept unread, like one of an unknown build.
  return attempt(() => readCall(frame, dictionary, context));
}

function readCall(frame: Frame, dictionary: Dictionary | undefined, context: Properties): Draft | undefined {
  const site = dictionary?.sites[frame.token];
  if (site?.[0] !== frame.type) return undefined;
  const [rank, kinds, logger, template] = site;
  const read = readArguments(frame, kinds);
  if (!read) return undefined;
  const { message, properties } = fillCall(template, read.values);
  if (read.isTruncated) properties.truncated ??= true;
  for (const key in context) if (!Object.hasOwn(properties, key)) setProperty(properties, key, context[key]);
  return { level: LEVELS[rank]!, logger: logger || undefined, message, template, properties };
}

export function buildProperties({ id, tag }: Build): Properties {
  return id ? { build_id: id } : { build_tag: hex(tag, 4) };
}

export function buildOf({ build_id, build_tag }: Properties): Build | undefined {
  if (typeof build_id === "string") return { id: build_id, tag: tagOf(build_id) };
  return typeof build_tag === "string" ? { tag: parseInt(build_tag, 16) } : undefined;
}

export function unreadMessage(frame: Frame, build: Build, context: Properties): Draft {
  return {
    level: LEVELS[frame.type]!,
    message: UNREAD_TEMPLATE.replace("{token}", `${frame.token}`),
    template: UNREAD_TEMPLATE,
    properties: { token: frame.token, ...buildProperties(build), frame: frame.bytes.toString("hex"), ...context },
  };
}

/** The reverse of `unreadMessage`. A frame that was changed since fails its checksum. */
export function reopenMessage(stored: Properties): { frame: Frame; build: Build; context: Properties } | undefined {
  const build = buildOf(stored);
  if (!build || typeof stored.frame !== "string") return undefined;
  const frame = readFrame(Buffer.from(stored.frame, "hex"));
  const context = { ...stored };
  for (const key of ["token", "build_id", "build_tag", "frame"]) delete context[key];
  return frame?.tag === build.tag ? { frame, build, context } : undefined;
}
