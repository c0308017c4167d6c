/**
 * A server that hangs up on a message looks like a link that breaks each connection after so many bytes. Padding tells
 * them apart: as many bytes again on a new connection, in small packets that hold no record.
 */
import { TargetError } from "../../delivery/target.js";
import type { Link, Session } from "./link.js";

const ROUND_BYTES = 8192;
/** Fewer than an inquiry needs for a verdict, so that each verdict rests on a trial of its own time. */
const HANG_UPS_FOR_TRIAL = 3;

export class LinkTrial<Open extends Session> {
  #passed = { bytes: 0, hangUpsLeft: 0 };

  constructor(
    private readonly link: Link<Open>,
    /** Sends at least so many bytes, and waits for the server's answer to them. */
    private readonly pad: (session: Open, bytes: number) => Promise<void>,
    /** The option that names the server's limit. */
    private readonly limitKey: string,
  ) {}

  /** How a hang-up on one record of so many bytes is to be read. */
  async weigh(hangUp: Error, bytes: number, signal: AbortSignal, onProgress: () => void): Promise<TargetError> {
    signal.throwIfAborted();
    const blame = new TargetError("unanswered", hangUp.message);
    if (bytes <= this.#passed.bytes && --this.#passed.hangUpsLeft > 0) return blame;
    this.#passed = { bytes: 0, hangUpsLeft: 0 };
    const hasPassed = await this.link.use(signal, async (session) => {
      try {
        for (let left = bytes; left > 0; left -= ROUND_BYTES) {
          onProgress();
          await this.pad(session, Math.min(left, ROUND_BYTES));
        }
        return true;
      } catch {
        return false;
      }
    });
    signal.throwIfAborted();
    // The record's next try must not find its connection half spent.
    this.link.lifecycle.rest();
    if (!hasPassed)
      return new TargetError(
        "too_much",
        `${hangUp.message}, on a record of ${bytes} bytes and on padding alike, so the link may not carry that much. ` +
          `Check the port, TLS and the link, or set ${this.limitKey} lower to give such records up`,
      );
    this.#passed = { bytes, hangUpsLeft: HANG_UPS_FOR_TRIAL };
    return blame;
  }
}
