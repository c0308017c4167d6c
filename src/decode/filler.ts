/**
 * What a link adds around a line: NUL as an RS-485 driver turns on or off, XON and XOFF from flow control, and a
 * byte-order mark. At a line's edge they are no part of its text. Inside it they stay.
 */

/** For a byte, or a character's code. */
export function isFiller(code: number): boolean {
  return code <= 0x13 ? code === 0 || code === 0x11 || code === 0x13 : code === 0xfeff;
}

export function withoutLeadingFiller(text: string): string {
  let start = 0;
  while (start < text.length && isFiller(text.charCodeAt(start))) start++;
  return start === 0 ? text : text.slice(start);
}

export function withoutFiller(text: string): string {
  let end = text.length;
  while (end > 0 && isFiller(text.charCodeAt(end - 1))) end--;
  return withoutLeadingFiller(end === text.length ? text : text.slice(0, end));
}

export function withoutLeadingFillerBytes(bytes: Buffer): Buffer {
  let start = 0;
  while (start < bytes.length && isFiller(bytes[start]!)) start++;
  return start === 0 ? bytes : bytes.subarray(start);
}
