/** Wrappers that encode text for somewhere else. */
import { gunzipSync, gzipSync } from "node:zlib";
import type { RendererDefinition } from "../definition.js";
import { AMBIENT_ON, defineWrapper, INNER, OFF, ON } from "./shared.js";

const MESSAGE = { ...INNER, default: "${message}" } as const;
/** The first bytes of every gzip member, in Base64. */
const GZIP_START = "H4sI";

const JSON_ESCAPES: Record<string, string> = {
  '"': '\\"',
  "\\": "\\\\",
  "/": "\\/",
  "\b": "\\b",
  "\f": "\\f",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
};

const XML_ESCAPES: Record<string, string> = {
  "<": "&lt;",
  ">": "&gt;",
  "&": "&amp;",
  "'": "&apos;",
  '"': "&quot;",
  "\r": "&#13;",
  "\n": "&#10;",
};

export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Escapes the inside of a JSON string. */
function jsonEncoder(escapeUnicode: boolean, escapeForwardSlash: boolean): (text: string) => string {
  const also = `${escapeUnicode ? "\\x80-\\uffff" : ""}${escapeForwardSlash ? "/" : ""}`;
  const special = new RegExp(`["\\\\\\0-\\x1f${also}]`, "g");
  const escape = (character: string): string => JSON_ESCAPES[character] ?? unicodeEscape(character);
  return (text) => text.replace(special, escape);
}

/** A character that XML cannot hold, even escaped, becomes U+FFFD. */
export function xmlEncode(text: string, encodesNewlines = false): string {
  return text.replace(/[<>&'"\0-\x08\n-\x1f\ufffe\uffff\ud800-\udfff]/gu, (character) =>
    !encodesNewlines && "\r\n".includes(character) ? character : (XML_ESCAPES[character] ?? "\ufffd"),
  );
}

export const ENCODING_WRAPPERS: readonly RendererDefinition[] = [
  defineWrapper({
    name: "json-encode",
    description: "Escapes for a JSON string, and adds no quotes.",
    options: { jsonEncode: AMBIENT_ON, escapeUnicode: ON, escapeForwardSlash: OFF },
    create: (options) => options.jsonEncode && jsonEncoder(options.escapeUnicode, options.escapeForwardSlash),
  }),
  defineWrapper({
    name: "xml-encode",
    description: "Escapes for XML. A character that XML cannot hold becomes U+FFFD.",
    options: { xmlEncode: AMBIENT_ON, xmlEncodeNewlines: OFF },
    create: (options) => options.xmlEncode && ((text) => xmlEncode(text, options.xmlEncodeNewlines)),
  }),
  defineWrapper({
    name: "url-encode",
    description: "Escapes for a URL.",
    options: { spaceAsPlus: ON, escapeDataRfc3986: OFF },
    create({ spaceAsPlus, escapeDataRfc3986 }) {
      const special = escapeDataRfc3986 ? /[^\w.~-]/gu : /[^\w.!~*'()-]/gu;
      const escape = (character: string): string => {
        if (character === " " && spaceAsPlus) return "+";
        const escaped = Buffer.from(character).toString("hex").replace(/../g, "%$&");
        return escapeDataRfc3986 ? escaped.toUpperCase() : escaped;
      };
      return (text) => text.replace(special, escape);
    },
  }),
  defineWrapper({
    name: "filesystem-normalize",
    description: "Turns all but letters, digits, `_`, `-`, `.` and space into `_`.",
    options: { fsNormalize: AMBIENT_ON },
    create: ({ fsNormalize }) =>
      fsNormalize && ((text) => text.replace(/[^\w. -]/g, (other) => (/[\p{L}\p{Nd}]/u.test(other) ? other : "_"))),
  }),
  defineWrapper({
    name: "base64",
    description: "The text's UTF-8 bytes in Base64.",
    options: { inner: MESSAGE, base64: AMBIENT_ON },
    create: ({ base64 }) => base64 && ((text) => Buffer.from(text).toString("base64")),
  }),
  defineWrapper({
    name: "compress",
    description: "Gzip in Base64, for a text longer than `threshold`. A shorter one stays as it is.",
    options: { inner: MESSAGE, compress: AMBIENT_ON, threshold: { type: "integer", default: 1024 } },
    create: ({ compress, threshold }) =>
      compress && ((text) => (text.length > threshold ? gzipSync(text).toString("base64") : text)),
  }),
  defineWrapper({
    name: "decompress",
    description: "Undoes `compress`. Other text stays as it is, and so does what would unpack to more than 32 MiB.",
    options: { inner: MESSAGE, decompress: AMBIENT_ON },
    create: ({ decompress }, { budget }) =>
      decompress &&
      ((text) => {
        if (!text.startsWith(GZIP_START)) return text;
        try {
          return gunzipSync(Buffer.from(text, "base64"), { maxOutputLength: budget.left }).toString();
        } catch {
          return text;
        }
      }),
  }),
];
