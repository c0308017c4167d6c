/**
 * Writes JSON straight into bytes. Joining strings and encoding them afterwards costs three times as much,
 * and making JSON is the largest part of forwarding. Unlike JSON.stringify it writes a bigint as its digits.
 */

const USUAL_BYTES = 512 * 1024;
const [QUOTE, BACKSLASH, ZERO] = [0x22, 0x5c, 0x30];

export class JsonWriter {
  // Pages that are never written take no memory.
  #bytes = Buffer.allocUnsafeSlow(USUAL_BYTES);
  #length = 0;

  /** What has been written since the last call. It is valid until the next write. */
  take(): Buffer {
    const written = this.#bytes.subarray(0, this.#length);
    if (this.#bytes.length > 4 * USUAL_BYTES) this.#bytes = Buffer.allocUnsafeSlow(USUAL_BYTES);
    this.#length = 0;
    return written;
  }

  /** Bytes that are JSON already. */
  raw(piece: Uint8Array): void {
    this.#reserve(piece.length).set(piece, this.#length);
    this.#length += piece.length;
  }

  /** A few characters of ASCII that are JSON already. */
  ascii(text: string): void {
    const bytes = this.#reserve(text.length);
    let at = this.#length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.#length = at;
  }

  string(text: string): void {
    const { length } = text;
    const bytes = this.#reserve(length + 2);
    let at = this.#length;
    bytes[at++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return this.#utf8(JSON.stringify(text));
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.#length = at;
  }

  number(value: number): void {
    if ((value | 0) !== value || value < 0) return this.ascii(Number.isFinite(value) ? `${value}` : `"${value}"`);
    let digits = 1;
    for (let limit = 10; value >= limit; limit *= 10) digits++;
    const bytes = this.#reserve(digits);
    this.#length += digits;
    for (let at = this.#length, rest = value | 0; digits-- > 0; rest = (rest / 10) | 0)
      bytes[--at] = ZERO + (rest % 10);
  }

  value(value: unknown): void {
    if (typeof value === "number") this.number(value);
    else if (typeof value === "string") this.string(value);
    else if (typeof value === "boolean" || typeof value === "bigint") this.ascii(`${value}`);
    else if (typeof value !== "object" || value === null) this.ascii("null");
    else if (Array.isArray(value)) this.#array(value);
    else if (value instanceof Date) this.#utf8(JSON.stringify(value));
    else if (!this.object("", value as Record<string, unknown>)) this.ascii("{}");
  }

  /** Writes the prefix and the object, or nothing if the object is empty. Says which. */
  object(prefix: string, object: Record<string, unknown>): boolean {
    let isEmpty = true;
    for (const key in object) {
      const value = object[key];
      if (value === undefined) continue;
      if (isEmpty) this.ascii(prefix);
      this.ascii(isEmpty ? "{" : ",");
      this.string(key);
      this.ascii(":");
      this.value(value);
      isEmpty = false;
    }
    if (!isEmpty) this.ascii("}");
    return !isEmpty;
  }

  #array(items: readonly unknown[]): void {
    this.ascii("[");
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.ascii(",");
      this.value(items[index]);
    }
    this.ascii("]");
  }

  #utf8(json: string): void {
    const written = this.#reserve(json.length * 3).write(json, this.#length);
    this.#length += written;
  }

  #reserve(more: number): Buffer {
    if (this.#length + more > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.#length + more));
      this.#bytes.copy(larger, 0, 0, this.#length);
      this.#bytes = larger;
    }
    return this.#bytes;
  }
}
