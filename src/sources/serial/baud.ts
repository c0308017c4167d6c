/** Tells text from what a UART makes of it at the wrong speed, and finds the right speed. No I/O. */

/** The likeliest first. 74880 is an ESP8266's ROM, and 1500000 a Rockchip console. */
export const USUAL_RATES = [
  115200, 9600, 57600, 38400, 19200, 230400, 460800, 921600, 74880, 1500000, 4800, 1000000, 2000000, 3000000,
];

/** Bytes that are not UTF-8, and controls that no console sends. Random bytes are about half such. */
const NOT_TEXT = /[\0-\x06\x0b\x0e-\x1a\x1c-\x1f\x7f\ufffd]/g;
const MOST_IN_TEXT = 0.1;
const LEAST_IN_NOISE = 0.3;
const SEPARATORS = /[ ,\t\n]/g;
const LONGEST_MEAN_WORD = 20;

type Verdict = "text" | "noise" | "unsure";

/** With `isWide`, NULs are the other halves of UTF-16 characters. */
export function judge(bytes: Buffer, isWide: boolean): Verdict {
  const text = isWide ? bytes.toString().replaceAll("\0", "") : bytes.toString();
  const share = (text.match(NOT_TEXT)?.length ?? 0) / (isWide ? text.length : bytes.length);
  if (share <= MOST_IN_TEXT) return "text";
  // At about half the right rate most bytes are printable, but they do not fall into words.
  const hasWords = (text.match(SEPARATORS)?.length ?? 0) >= text.length / LONGEST_MEAN_WORD;
  return share < LEAST_IN_NOISE && hasWords ? "unsure" : "noise";
}

const WINDOW_BYTES = 128;

/** Measures how long a stream has been noise. Of a large read it looks at the end only, unless that is noise. */
export class NoiseMeter {
  /** Since the last text. */
  noiseBytes = 0;
  readonly #window = Buffer.alloc(WINDOW_BYTES);
  #filled = 0;

  constructor(private readonly isWide: boolean) {}

  push(bytes: Buffer): void {
    if (bytes.length >= WINDOW_BYTES && judge(bytes.subarray(-WINDOW_BYTES), this.isWide) === "text")
      return this.reset();
    for (let start = 0; start < bytes.length;) {
      const copied = bytes.copy(this.#window, this.#filled, start);
      start += copied;
      this.#filled = (this.#filled + copied) % WINDOW_BYTES;
      const verdict = this.#filled === 0 && judge(this.#window, this.isWide);
      if (verdict === "text") this.noiseBytes = 0;
      else if (verdict === "noise") this.noiseBytes += WINDOW_BYTES;
    }
  }

  reset(): void {
    this.noiseBytes = this.#filled = 0;
  }
}

const TRIAL_BYTES = { sure: 32, most: 96, fewest: 6 };

/** Judges what has come at a rate on trial. `isAll` says that no more is coming for now. */
export function judgeTrial(sample: Buffer, isAll: boolean, isWide: boolean): Verdict {
  // The start can be left over from the last rate, or begin in the middle of a character.
  if (sample.length >= TRIAL_BYTES.sure && judge(sample.subarray(-TRIAL_BYTES.sure), isWide) === "text") return "text";
  if (sample.length >= TRIAL_BYTES.most) return judge(sample, isWide) === "noise" ? "noise" : "unsure";
  return isAll && sample.length >= TRIAL_BYTES.fewest ? judge(sample, isWide) : "unsure";
}
