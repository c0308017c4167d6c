/**
 * A batch between two agents: the journal's id, then its records packed by column as in a block, all as
 * one Brotli stream. What is read is someone else's, so every field is checked.
 */
import { promisify } from "node:util";
import { brotliCompress, brotliDecompress, constants } from "node:zlib";
import { Unpackr } from "msgpackr";
import { draftFromJson, isObject, MAX_JSON_DEPTH } from "../record/from-json.js";
import type { Draft, LogRecord } from "../record/record.js";
import { originOf, packRecords, unpackRecords } from "./columns.js";

const VERSION = 1;
const JOURNAL_ID_BYTES = 8;
const HEADER_BYTES = 1 + JOURNAL_ID_BYTES;
/** The best quality saves a tenth, and takes about 2 ms for each KB. Only a trickle can afford it. */
const TRICKLE_BYTES_EACH_MS = 10;
const WINDOW_BITS = 18;
const LATEST_TIME = 8.64e15;

export async function encodeWireBlock(records: readonly LogRecord[]): Promise<Buffer> {
  const header = Buffer.alloc(HEADER_BYTES, VERSION);
  const journal = records.at(-1)?.journal ?? "";
  header.write(journal, 1, "hex");
  // The header has room for one id. Records from before a reboot can have another, and carry it as their origin.
  const packed = packRecords(
    records.map((record) => (record.journal === journal ? record : { ...record, origin: originOf(record) })),
  );
  const spanMs = (records.at(-1)?.time ?? 0) - (records[0]?.time ?? 0);
  const isTrickle = packed.length < Math.min(spanMs * TRICKLE_BYTES_EACH_MS, 2 ** WINDOW_BITS);
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: isTrickle ? 11 : 4,
    [constants.BROTLI_PARAM_LGWIN]: WINDOW_BITS,
  };
  return Buffer.concat([header, await promisify(brotliCompress)(packed, { params })]);
}

/** A RangeError means too large. Shared columns and references let a few bytes stand for very many. */
function checkedSize(value: unknown, leftBytes: number, depth = 0): number {
  if (leftBytes < 0) throw new RangeError("it unpacks to too much");
  if (typeof value === "string") return value.length + 1;
  if (typeof value !== "object" || value === null) return 1;
  if (depth > MAX_JSON_DEPTH + 1 || !(Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype))
    throw new Error("it holds a value that JSON cannot");
  let bytes = 1;
  if (Array.isArray(value)) for (const item of value) bytes += checkedSize(item, leftBytes - bytes, depth + 1);
  else
    for (const [key, item] of Object.entries(value))
      if (item !== undefined) bytes += key.length + checkedSize(item, leftBytes - bytes, depth + 1);
  return bytes;
}

/** Throws a RangeError when the batch is beyond the limits, and another error when it is no batch. */
export async function decodeWireBlock(body: Buffer, maxBytes: number, maxRecords: number): Promise<Draft[]> {
  if (body.length <= HEADER_BYTES || body[0] !== VERSION) throw new Error(`it is not of version ${VERSION}`);
  const packed = await promisify(brotliDecompress)(body.subarray(HEADER_BYTES), { maxOutputLength: maxBytes });
  if (packed.length === 0) return [];
  let table: unknown;
  try {
    table = new Unpackr({ useRecords: false, structuredClone: false }).unpack(packed);
  } catch (cause) {
    throw new Error("it is not MessagePack", { cause });
  }
  if (!isObject(table) || !Number.isInteger(table.count)) throw new Error("it has no count of records");
  if ((table.count as number) > maxRecords) throw new RangeError(`it has more than ${maxRecords} records`);
  let leftBytes = maxBytes;
  return unpackRecords([packed], body.toString("hex", 1, HEADER_BYTES)).map((record, index) => {
    leftBytes -= checkedSize(record, leftBytes);
    const draft = draftFromJson({ ...record });
    if (!draft?.origin || typeof record.time !== "number" || !(Math.abs(record.time) <= LATEST_TIME))
      throw new Error(`its record ${index + 1} lacks a message, a number or a time`);
    return { ...draft, time: record.time };
  });
}
