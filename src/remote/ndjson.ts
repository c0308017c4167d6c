/** Turns an answer's bytes back into the records that the gateway wrote them from. */
import { randomUUID } from "node:crypto";
import { StringDecoder } from "node:string_decoder";
import { draftFromJson, isObject } from "../record/from-json.js";
import { createRecord, type LogRecord } from "../record/record.js";
import { notAnAgent, type Link } from "./link.js";

const MAX_LINE_LENGTH = 64 * 1024 * 1024;
const MAY_HOLD_BIGINT = /[:,[]-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const BIGINT_MARK = randomUUID();

/** Keeps every digit. Unlike a device's JSON, the gateway's has no limit of depth or of 64 bits: it must come out as it is. */
function parseExactly(line: string): unknown {
  if (!MAY_HOLD_BIGINT.test(line)) return JSON.parse(line);
  const marked = line.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${BIGINT_MARK}${token}"` : token,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === "string" && value.startsWith(BIGINT_MARK) ? BigInt(value.slice(BIGINT_MARK.length)) : value,
  );
}

function parseRecord(line: string): LogRecord | undefined {
  let json: unknown;
  try {
    json = parseExactly(line);
  } catch {
    return undefined;
  }
  if (!isObject(json) || typeof json.journal !== "string" || typeof json.seq !== "number") return undefined;
  const draft = draftFromJson(json);
  if (draft?.time === undefined) return undefined;
  if (json.origin === undefined) draft.origin = undefined;
  return createRecord(draft, "", draft.time, "", json.journal, json.seq);
}

/** Gives an empty batch for a heartbeat. A line that a cut leaves unfinished is dropped, and asked for again. */
export async function* readRecords(link: Link, body: AsyncIterable<Buffer>): AsyncGenerator<LogRecord[]> {
  const decoder = new StringDecoder();
  let unfinished = "";
  for await (const chunk of body) {
    const lines = decoder.write(chunk).split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    if (unfinished.length > MAX_LINE_LENGTH) throw notAnAgent(link, "a line that does not end");
    yield lines.map((line) => {
      const record = parseRecord(line);
      if (!record) throw notAnAgent(link, "a line that is no record");
      return record;
    });
  }
}
