/** A record's exception is text. This finds its parts, as .NET, Java, JavaScript and Python print them, or as JSON. */
import { findKey } from "../config/variables.js";
import { isObject, parseJsonObject } from "../record/from-json.js";
import type { Properties } from "../record/record.js";
import { jsonText } from "../record/template-values.js";

export interface Exception {
  text: string;
  type: string;
  message: string;
  stackTrace: string;
  method: string;
  source: string;
  hResult: string;
  data: Properties;
  /** The other members of an exception that came as JSON. */
  properties: Properties;
  inner?: Exception;
}

const MAX_CAUSES = 16;
const FRAME = /^[ \t]+(?:at |File ")/m;
const CAUSE = /\s?---> |\nCaused by: |\n {0,8}\[cause\]: /;
const END_OF_INNER = "--- End of inner exception stack trace ---";
const PYTHON_CHAIN = /\n\n(?:During handling of the above|The above exception was)[^\n]{0,80}\n\n/g;
const NO_PARTS = {
  type: "",
  message: "",
  stackTrace: "",
  method: "",
  source: "",
  hResult: "",
  data: {},
  properties: {},
};

function fromParts(text: string, head: string, stackTrace: string, method = "", inner?: Exception): Exception {
  const [lead = "", type = ""] = /^([A-Za-z_][\w.$+`]{0,200})(?:: |:?$)/.exec(head.trim()) ?? [];
  return { ...NO_PARTS, text, type, message: head.trim().slice(lead.length), stackTrace, method, inner };
}

function fromPython(text: string, causesLeft: number): Exception {
  const link = [...text.matchAll(PYTHON_CHAIN)].at(-1);
  const inner = link && causesLeft > 0 ? fromPython(text.slice(0, link.index), causesLeft - 1) : undefined;
  const [, ...lines] = text.slice(link ? link.index + link[0].length : 0).split("\n");
  const headAt = lines.findIndex((line) => /^\S/.test(line));
  const stackTrace = (headAt < 0 ? lines : lines.slice(0, headAt)).join("\n");
  const method = [...stackTrace.matchAll(/, in (\S+)$/gm)].at(-1)?.[1];
  return fromParts(text, headAt < 0 ? "" : lines.slice(headAt).join("\n"), stackTrace, method, inner);
}

function fromText(text: string, causesLeft: number): Exception {
  if (text.startsWith("Traceback (most recent call last)")) return fromPython(text, causesLeft);
  const cause = causesLeft > 0 ? CAUSE.exec(text) : null;
  let own = text;
  let inner: Exception | undefined;
  if (cause) {
    // .NET prints the inner exception in the middle of the outer one.
    const rest = text.slice(cause.index + cause[0].length);
    const end = rest.lastIndexOf(END_OF_INNER);
    inner = fromText(end < 0 ? rest : rest.slice(0, end).trimEnd(), causesLeft - 1);
    own = text.slice(0, cause.index) + (end < 0 ? "" : rest.slice(end + END_OF_INNER.length));
  }
  const stackAt = FRAME.exec(own)?.index ?? own.length;
  const stackTrace = own.slice(stackAt).trimEnd();
  return fromParts(text, own.slice(0, stackAt), stackTrace, /at ([^\s(]+)/.exec(stackTrace)?.[1], inner);
}

function fromJson(json: Properties, text: string): Exception {
  const rest = { ...json };
  const take = (...names: string[]): unknown => {
    const key = names.map((name) => findKey(rest, name)).find((found) => found !== undefined);
    if (key === undefined) return undefined;
    const value = rest[key];
    delete rest[key];
    return value;
  };
  const takeText = (...names: string[]): string => {
    const value = take(...names) ?? "";
    return typeof value === "string" ? value : jsonText(value);
  };
  const data = take("data");
  const inner = take("innerException", "inner", "cause");
  return {
    text,
    type: takeText("type", "className", "name"),
    message: takeText("message"),
    stackTrace: takeText("stackTrace", "stack"),
    method: takeText("method", "targetSite"),
    source: takeText("source"),
    hResult: takeText("hResult"),
    data: isObject(data) ? data : {},
    properties: rest,
    inner: isObject(inner) ? fromJson(inner, jsonText(inner)) : undefined,
  };
}

export function parseException(text: string): Exception {
  const json = text.startsWith("{") ? parseJsonObject(text) : undefined;
  return json ? fromJson(json, text) : fromText(text, MAX_CAUSES);
}

/** With NLog's member names. Empty parts are left out. */
export function exceptionToObject(exception: Exception): Properties {
  const { type, message, stackTrace, source, hResult, data, inner, properties } = exception;
  const members = {
    Type: type,
    Message: message,
    StackTrace: stackTrace,
    Source: source,
    HResult: hResult,
    Data: Object.keys(data).length > 0 && data,
    InnerException: inner && exceptionToObject(inner),
  };
  return { ...Object.fromEntries(Object.entries(members).filter(([, value]) => value)), ...properties };
}
