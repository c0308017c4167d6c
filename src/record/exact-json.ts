import { isObject, parseJsonObject } from "./from-json.js";
import type { Properties } from "./record.js";

const BIG_INTEGER_KEY = "\0integer";

/** JSON.parse would round a 64-bit id. */
function parseExactly(json: string): Properties {
  const marked = json.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, (token) => {
    if (!/^-?\d{16,}$/.test(token) || Number.isSafeInteger(Number(token))) return token;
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
export function parseExactJsonObject(text: string): Properties | undefined {
  const object = parseJsonObject(text);
  return object && /[:,[]\s*-?\d{16}/.test(text) ? parseExactly(text) : object;
}
