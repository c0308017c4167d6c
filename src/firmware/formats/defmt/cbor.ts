/** CBOR in the diagnostic notation of RFC 8949, for the hint `cbor`. */
import { attempt } from "../../../platform/attempt.js";

const MAX_DEPTH = 64;
const INDEFINITE = 31;
const BREAK = 0xff;
const SIMPLE: Record<string, string> = { 20: "false", 21: "true", 22: "null", 23: "undefined" };

function half(bits: number): number {
  const [power, fraction] = [(bits >> 10) & 31, bits & 1023];
  const special = fraction ? NaN : Infinity;
  const size = power === 31 ? special : (power ? 1024 + fraction : fraction * 2) * 2 ** (power - 25);
  return bits & 0x8000 ? -size : size;
}

/** Undefined unless all of it is well formed. */
export function cborNotation(data: Buffer): string | undefined {
  let at = 0;
  const take = (length: number): Buffer => {
    if (at + length > data.length) throw new RangeError("the item is cut short");
    return data.subarray(at, (at += length));
  };
  const item = (depth: number): string => {
    const lead = take(1)[0]!;
    const [major, short] = [lead >> 5, lead & 31];
    const isOpen = short === INDEFINITE && major >= 2 && major <= 5;
    if (depth > MAX_DEPTH || (short > 27 && !isOpen)) throw new RangeError("the item is malformed");
    const head = short >= 24 && !isOpen ? take(2 ** (short - 24)) : undefined;
    const number = head ? BigInt(`0x${head.toString("hex")}`) : BigInt(short);
    if (isOpen || major === 4 || major === 5) {
      const items: string[] = [];
      while (isOpen ? data[at] !== BREAK : items.length < number)
        items.push(major === 5 ? `${item(depth + 1)}: ${item(depth + 1)}` : item(depth + 1));
      if (isOpen) at++;
      const [open, close] = major === 5 ? "{}" : major === 4 ? "[]" : "()";
      return `${open}${isOpen ? "_ " : ""}${items.join(", ")}${close}`;
    }
    if (major <= 1) return String(major === 0 ? number : -1n - number);
    if (major === 2) return `h'${take(Number(number)).toString("hex")}'`;
    if (major === 3) return JSON.stringify(take(Number(number)).toString());
    if (major === 6) return `${number}(${item(depth + 1)})`;
    if (short <= 24) return SIMPLE[`${number}`] ?? `simple(${number})`;
    const value = short === 25 ? half(Number(number)) : short === 26 ? head!.readFloatBE() : head!.readDoubleBE();
    return Number.isInteger(value) ? value.toFixed(1) : String(value);
  };
  return attempt(() => {
    const items: string[] = [];
    while (at < data.length) items.push(item(0));
    return items.join(", ");
  });
}
