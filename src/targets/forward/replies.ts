/**
 * Reads the little MessagePack that a Forward server sends. Fluentd types its random nonce as a string,
 * which a general decoder would spoil as UTF-8, so here every string stays bytes.
 */
import type { ParseReply } from "../net/replies.js";

export type FluentReply = Buffer | boolean | null | FluentReply[] | Map<string, FluentReply>;

const MAX_DEPTH = 4;
/** For the types that a length follows: how many bytes that length has. */
const LENGTH_BYTES: Record<number, number> = {
  0xc4: 1,
  0xc5: 2,
  0xc6: 4,
  0xd9: 1,
  0xda: 2,
  0xdb: 4,
  0xdc: 2,
  0xdd: 4,
  0xde: 2,
  0xdf: 4,
};

class Incomplete extends Error {}

export const parseFluentReply: ParseReply<FluentReply> = (bytes) => {
  let at = 0;
  const take = (count: number): Buffer => {
    if (at + count > bytes.length) throw new Incomplete();
    return bytes.subarray(at, (at += count));
  };
  const read = (depth: number): FluentReply => {
    const type = take(1)[0]!;
    if (type === 0xc0) return null;
    if (type === 0xc2 || type === 0xc3) return type === 0xc3;
    const width = LENGTH_BYTES[type];
    if (depth > MAX_DEPTH || (!width && (type < 0x80 || type > 0xbf)))
      throw new Error("it does not speak Fluent Forward. Check the port, and whether it wants TLS");
    const length = width ? take(width).readUIntBE(0, width) : type & (type < 0xa0 ? 0x0f : 0x1f);
    const isMap = type < 0x90 || type >= 0xde;
    if (!isMap && type >= 0xa0 && type < 0xdc) return take(length);
    const items: FluentReply[] = [];
    while (items.length < length * (isMap ? 2 : 1)) items.push(read(depth + 1));
    return isMap
      ? new Map(Array.from({ length }, (_, index) => [textOf(items[2 * index]), items[2 * index + 1]!]))
      : items;
  };
  try {
    return { reply: read(0), length: at };
  } catch (error) {
    if (error instanceof Incomplete) return undefined;
    throw error;
  }
};

export function bytesOf(reply: FluentReply | undefined): Buffer {
  return Buffer.isBuffer(reply) ? reply : Buffer.alloc(0);
}

export function textOf(reply: FluentReply | undefined): string {
  return bytesOf(reply).toString();
}
