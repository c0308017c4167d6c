/** Everything after this step reads UTF-8. */
import { StringDecoder } from "node:string_decoder";

export const ENCODINGS = ["utf-8", "latin1", "utf-16", "utf-16le", "utf-16be"] as const;
export type Encoding = (typeof ENCODINGS)[number];

interface Transcoder {
  push(bytes: Buffer): Buffer;
  /** What is left of a character that the input cut short. */
  end(): Buffer;
}

const NOTHING = Buffer.alloc(0);

/** `utf-16` follows its byte-order mark, and is little-endian without one. */
function fromUtf16(encoding: Encoding): Transcoder {
  const decoder = new StringDecoder("utf16le");
  let isBigEndian = encoding === "utf-16be";
  let isAtStart = true;
  let odd = NOTHING;
  return {
    push(bytes) {
      const all = Buffer.concat([odd, bytes]);
      let units = all.subarray(0, all.length & ~1);
      odd = all.subarray(units.length);
      if (isAtStart && units.length > 0) {
        isAtStart = false;
        const mark = units.readUInt16BE();
        if (mark === 0xfeff || mark === 0xfffe) [isBigEndian, units] = [mark === 0xfeff, units.subarray(2)];
      }
      return Buffer.from(decoder.write(isBigEndian ? units.swap16() : units));
    },
    end: () => Buffer.concat([Buffer.from(decoder.end()), odd]),
  };
}

export function createTranscoder(encoding: Encoding): Transcoder {
  if (encoding === "utf-8") return { push: (bytes) => bytes, end: () => NOTHING };
  if (encoding === "latin1") return { push: (bytes) => Buffer.from(bytes.toString("latin1")), end: () => NOTHING };
  return fromUtf16(encoding);
}

/** For saved files only: on a live port, 0xFF and NUL are noise and no sign of UTF-16. */
export function detectEncoding(start: Buffer): Encoding | "utf-32" {
  const hex = start.toString("hex", 0, 4);
  if (hex === "fffe0000" || hex === "0000feff") return "utf-32";
  const units = start.subarray(0, 512).length >> 1;
  const zeros = (offset: number): number =>
    Array.from({ length: units }).filter((_, unit) => start[2 * unit + offset] === 0).length;
  const [even, odd] = [zeros(0), zeros(1)];
  // A raw capture can begin with the same two bytes as a mark, but has no zero beside each line feed.
  if (hex.startsWith("fffe") && (odd > 0 || !start.includes(0x0a))) return "utf-16le";
  if (hex.startsWith("feff") && (even > 0 || !start.includes(0x0a))) return "utf-16be";
  if (odd > units * 0.7 && even < units * 0.1) return "utf-16le";
  return even > units * 0.7 && odd < units * 0.1 ? "utf-16be" : "utf-8";
}
