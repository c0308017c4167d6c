/** Sorts the bytes between frames into text and damage, the same however they are split. It holds 1 KiB at most. */
import { isUtf8 } from "node:buffer";

const MAX_HELD_BYTES = 1024;
const LF = 0x0a;
const CONTROL = /[\x00-\x06\x0b\x0e-\x1a\x1c-\x1f]/;
/** A reset can put a banner straight after half a frame. */
const LINE_AT_END = /(?<![\t\x1b -~])[\t\x1b -~]{8,}\r?\n$/;

export function isText(bytes: Buffer): boolean {
  return isUtf8(bytes) && !CONTROL.test(bytes.toString("latin1"));
}

export function endsInLine(bytes: Buffer): boolean {
  return /[ -~]{4}[\r\n]{0,4}\n$/.test(bytes.toString("latin1", Math.max(0, bytes.length - 16)));
}

/** Where text begins, or the length if it does not. */
export function findText(bytes: Buffer): number {
  return isText(bytes) ? 0 : (LINE_AT_END.exec(bytes.toString("latin1"))?.index ?? bytes.length);
}

export class Leftovers {
  #held: Buffer | undefined;
  #length = 0;

  constructor(
    private readonly listener: { onText(bytes: Buffer): void; onDamage(bytes: Buffer): void },
    private readonly textStart = findText,
  ) {}

  get isHolding(): boolean {
    return this.#length > 0;
  }

  push(bytes: Buffer): void {
    const held = (this.#held ??= Buffer.allocUnsafe(MAX_HELD_BYTES));
    for (const byte of bytes) {
      // A long line is not cut inside a character.
      if (this.#length >= MAX_HELD_BYTES - (byte >> 6 === 2 ? 0 : 3)) this.flush();
      held[this.#length++] = byte;
      if (byte === LF && this.textStart(held.subarray(0, this.#length)) < this.#length) this.flush();
    }
  }

  flush(): void {
    if (this.#length === 0) return;
    const bytes = this.#held!.subarray(0, this.#length);
    const start = this.textStart(bytes);
    this.#length = 0;
    if (start > 0) this.listener.onDamage(bytes.subarray(0, start));
    if (start < bytes.length) this.listener.onText(bytes.subarray(start));
  }
}
