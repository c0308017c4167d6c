/**
 * How long to leave a port alone between two reads. A waking costs much the same whatever it reads, so a steady flow is
 * left to gather in the kernel. The pause is short after a quiet spell, when a line's time says most, and grows from there.
 */

/** Pauses end on multiples of their length, so that ports with the same pause are served in one waking. */
const PAUSES_MS = [90, 45, 30, 15, 7];
export const LONGEST_PAUSE_MS = PAUSES_MS[0]!;
/** At 3 Mbaud this fills half of the terminal's buffer. */
export const PROMPT_PAUSE_MS = PAUSES_MS.at(-1)!;
/** Half of the terminal's 4 KiB buffer. When that is full, a USB adapter is throttled and can overrun. */
const GATHERED_BYTES = 2048;
const NEARLY_FULL_BYTES = 3500;
/** After a read that found the buffer nearly full, this many follow without a pause. */
const HURRIED_READS = 4;
/** The pause is at most this share of the time for which bytes have flowed. */
const SHARE_OF_FLOW = 1 / 16;
const QUIET_MS = 2 * LONGEST_PAUSE_MS;

export class Gathering {
  readonly #pausesMs: number[];
  #readAt = -Infinity;
  #flowingSince = 0;
  #hurriedReads = 0;

  constructor(private readonly longestMs: number) {
    this.#pausesMs = [longestMs, ...PAUSES_MS.filter((pauseMs) => pauseMs < longestMs)];
  }

  /** The pause after a read. The wire's rate is no bound for a PTY, so the rate that was seen counts too. */
  pauseMs(now: number, bytes: number, wireBytesAMs: number, isPrompt: boolean): number {
    const sinceMs = now - this.#readAt;
    this.#readAt = now;
    if (sinceMs > Math.max(QUIET_MS, 2 * this.longestMs) || bytes >= NEARLY_FULL_BYTES) this.#flowingSince = now;
    this.#hurriedReads = bytes >= NEARLY_FULL_BYTES ? HURRIED_READS : this.#hurriedReads - 1;
    if (this.#hurriedReads > 0) return 0;
    const fillMs = GATHERED_BYTES / Math.max(wireBytesAMs, bytes / Math.max(sinceMs, PROMPT_PAUSE_MS));
    const limitMs = isPrompt ? 0 : Math.min(fillMs, (now - this.#flowingSince) * SHARE_OF_FLOW);
    const pauseMs = this.#pausesMs.find((pauseMs) => pauseMs <= limitMs) ?? this.#pausesMs.at(-1)!;
    return pauseMs && pauseMs - (Math.floor(now) % pauseMs);
  }
}
