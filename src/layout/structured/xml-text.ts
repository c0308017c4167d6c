/** Any text as well-formed XML. */
import { valueToJson } from "../../record/json.js";
import { xmlEncode } from "../renderers/encodings.js";

/** XML 1.0 has no way to write these, not even as references. */
const FORBIDDEN = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** A parser would turn a bare CR into LF. */
export const xmlText = (text: string): string => xmlEncode(text).replaceAll("\r", "&#13;");

/** Keeps to one line. In an attribute, a parser would turn bare line breaks and tabs into spaces. */
export const xmlLine = (text: string): string => xmlEncode(text, true).replaceAll("\t", "&#9;");

export function xmlCdata(text: string): string {
  return `<![CDATA[${text.replace(FORBIDDEN, "\ufffd").replaceAll("]]>", "]]]]><![CDATA[>")}]]>`;
}

/** The nearest valid name of an element, with no namespace prefix. */
export function xmlName(text: string): string {
  return text.replace(/[^\w.\-À-ÖØ-öø-˿Ͱ-ͽͿ-\u1fff\u3001-\ud7ff]/g, "_").replace(/^(?=[\d.-]|$)/, "_");
}

export function valueToText(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  return typeof value === "object" ? valueToJson(value) : String(value);
}
