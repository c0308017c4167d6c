/** Slows down the guessing of tokens. An address that is over the limit gets no verdict, on a right token either. */
import type { Clock } from "../platform/clock.js";
import { TokenBucket } from "../platform/token-bucket.js";
import { Refusal } from "./context.js";

const BURST = 20;
const REFILL_MS = 3000;
const MAX_ADDRESSES = 1024;

export class FailedLogins {
  readonly #byAddress = new Map<string, { allowance: TokenBucket; guesses: string[] }>();

  constructor(private readonly clock: Clock) {}

  refuseIfOverLimit(address: string): void {
    const seconds = Math.ceil((this.#byAddress.get(address)?.allowance.msUntilNext() ?? 0) / 1000);
    if (seconds === 0) return;
    const message = `too many wrong tokens came from this address. Try again in ${seconds} s.`;
    throw new Refusal(429, "TOO_MANY_FAILED_LOGINS", message, { "retry-after": String(seconds) });
  }

  /** The same token again is no new guess, so a script with a stale one locks nobody out. */
  add(address: string, tokenDigest: string): void {
    const known = this.#byAddress.get(address) ?? {
      allowance: new TokenBucket(this.clock, BURST, REFILL_MS),
      guesses: [],
    };
    this.#byAddress.delete(address);
    this.#byAddress.set(address, known);
    if (this.#byAddress.size > MAX_ADDRESSES) this.#byAddress.delete(this.#byAddress.keys().next().value!);
    if (known.guesses.includes(tokenDigest)) return;
    known.guesses = [...known.guesses.slice(1 - BURST), tokenDigest];
    known.allowance.take();
  }
}
