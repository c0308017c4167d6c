import { isObject, parseJsonObject } from "./from-json.js";
import type { Properties } from "./record.js";

/** Unforeseeable, so that no key from outside is taken for it. */
const BIG_INTEGER_KEY = `\0${Math.random()}`;

/** JSON.parse would round a 64-bit id. */
function parseExactly(json: string): Properties {
  let isInString = false;
  // Token by token: a pattern for a whole string overflows the stack on one of some megabytes.
  const marked = json.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') isInString = !isInString;
    if (isInString || !/^-?\d{16,}$/.test(token) || Number.isSafeInteger(Number(token))) return token;
    return token.length > 20 ? `"${token}"` : JSON.stringify({ [BIG_INTEGER_KEY]: token });
  });
  return JSON.parse(marked, (_, value: unknown) => {
    const digits = isObject(value) ? value[BIG_INTEGER_KEY] : undefined;
    if (typeof digits !== "string" || !/^-?\d{16,20}$/.test(digits)) return value;
    const integer = BigInt(digits);
    return integer >= -(2n ** 63n) && integer < 2n ** 64n ? integer : digits;
  }) as Properties;
}

/** Like `parseJsonObject`, with a bigint for each integer beyond 53 bits. */
export function parseExactJsonObject(text: string, maxDepth?: number): Properties | undefined {
  const object = parseJsonObject(text, maxDepth);
  return object && /[:,[]\s*-?\d{16}/.test(text) ? parseExactly(text) : object;
}
