import { inspect } from "node:util";
import { createRecord, textLength, type Draft } from "../record/record.js";
import { packRecords } from "./columns.js";

const MAX_TEXT_LENGTH = 64 * 1024;

/** The draft itself if it can be packed, and otherwise all that it says as one text. */
export function storable(draft: Draft): Draft {
  try {
    textLength(draft);
    packRecords([createRecord(draft, "", 0, "", "", 0)]);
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
