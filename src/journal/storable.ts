/** Whether a record can be stored as it is. */
import { inspect } from "node:util";
import { createRecord, textLength, type Draft } from "../record/record.js";
import { encodeBlock } from "./block.js";
import { packRecords } from "./columns.js";
import type { RunHeader } from "./header.js";
import { STAGE_LIMIT_BYTES } from "./options.js";

const MAX_TEXT_LENGTH = 64 * 1024;
/** Beside a huge record, the stage needs room for the run before it. */
const STAGE_SHARE = 31 / 32;
/** For what a record gains when it is appended: its time, its host and its source's name. */
const NAMES_BYTES = 1024;

const packAlone = (draft: Draft): Buffer => packRecords([createRecord(draft, "", 0, "", "", 0)]);

export function fitsAlone(draft: Draft, header: RunHeader, largestBlockBytes: number): boolean {
  if (textLength(draft) > STAGE_LIMIT_BYTES * STAGE_SHARE) return false;
  return encodeBlock(header, packAlone(draft)).length + NAMES_BYTES <= largestBlockBytes;
}

/** The draft itself if it can be packed, and otherwise all that it says as one text. */
export function storable(draft: Draft): Draft {
  try {
    textLength(draft);
    packAlone(draft);
    return draft;
  } catch {
    const { level, event, time, origin, message, ...structure } = draft;
    const rest = Object.fromEntries(Object.entries(structure).filter(([, value]) => value !== undefined));
    const text = inspect(rest, { depth: 4, breakLength: Infinity }).slice(0, MAX_TEXT_LENGTH);
    return {
      level,
      event,
      time,
      origin,
      message: `${typeof message === "string" ? message : inspect(message)} ${text}`,
    };
  }
}
