export const LINE_ENDINGS = { lf: "\n", crlf: "\r\n", cr: "\r", null: "\0", none: "", default: "\n" } as const;

export interface Encoding {
  encode(text: string): Buffer;
  byteLength(text: string): number;
  /** Starts each file. */
  mark: string;
}

const BYTE_ORDER_MARK = "\ufeff";

const utf8: Encoding = { encode: (text) => Buffer.from(text), byteLength: (text) => Buffer.byteLength(text), mark: "" };

const utf16: Encoding = {
  encode: (text) => Buffer.from(text, "utf16le"),
  byteLength: (text) => text.length * 2,
  mark: BYTE_ORDER_MARK,
};

/** Node would keep each character's low byte, which turns some letters into line ends. */
function singleByte(unfit: RegExp): Encoding {
  return {
    encode: (text) => Buffer.from(text.replace(unfit, "?"), "latin1"),
    byteLength: (text) => text.length,
    mark: "",
  };
}

const latin1 = singleByte(/[^\0-\xff]/g);

export const ENCODINGS = {
  "utf-8": utf8,
  "utf-8-bom": { ...utf8, mark: BYTE_ORDER_MARK },
  "utf-16": utf16,
  "utf-16le": utf16,
  "utf-16be": { ...utf16, encode: (text) => utf16.encode(text).swap16() },
  latin1,
  "iso-8859-1": latin1,
  ascii: singleByte(/[^\0-\x7f]/g),
} satisfies Record<string, Encoding>;
