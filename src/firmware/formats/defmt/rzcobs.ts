/** Reverse zero-compressing COBS, which is read from its last byte backwards. */

export const MAX_FRAME_BYTES = 65_536;
const LONGEST_RUN = 134;
let scratch = Buffer.alloc(0);

/** Undefined if it is malformed. The result may end in spare zeros, and holds only until the next call. */
export function undoRzcobs(packed: Buffer): Buffer | undefined {
  if (packed.length > MAX_FRAME_BYTES) return undefined;
  if (scratch.length < packed.length * 7) scratch = Buffer.allocUnsafeSlow(packed.length * 14);
  const out = scratch;
  let from = packed.length;
  let to = out.length;
  while (from > 0) {
    const code = packed[--from]!;
    if (code < 0x80) {
      for (let bit = 0x40; bit > 0; bit >>= 1) {
        if (!(code & bit) && from === 0) return undefined;
        out[--to] = code & bit ? 0 : packed[--from]!;
      }
      continue;
    }
    let run = code < 0xff ? (code & 0x7f) + 7 : LONGEST_RUN;
    if (run > from) return undefined;
    if (code < 0xff) out[--to] = 0;
    while (run-- > 0) out[--to] = packed[--from]!;
  }
  return out.subarray(to);
}
