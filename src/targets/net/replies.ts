/** Cuts what a server says into messages, to be awaited one by one. */
import type { Socket } from "node:net";
import { formatAddress, type Address } from "../../config/options.js";
import { errorCode } from "../../platform/errors.js";
import { Wakeup } from "../../platform/wakeup.js";
import type { Dialer } from "./dialer.js";

/** Gives undefined while the bytes hold no whole message, and throws when they never can. */
export type ParseReply<Reply> = (bytes: Buffer) => { reply: Reply; length: number } | undefined;

const MAX_REPLY_BYTES = 1024 * 1024;
const MAX_WAITING = 4096;

/** The connection ended, as opposed to the peer saying something wrong. */
export class HungUp extends Error {}

export class Replies<Reply> {
  readonly #waiting: Reply[] = [];
  readonly #changed = new Wakeup();
  #unparsed: Buffer = Buffer.alloc(0);
  #failure: Error | undefined;

  /** `isHandled` sees each message as it comes, and says whether it has dealt with it. */
  constructor(
    socket: Socket,
    dialer: Dialer,
    peer: Address,
    parse: ParseReply<Reply>,
    isHandled: (reply: Reply) => boolean = () => false,
  ) {
    const fail = (error: Error): void => {
      this.#failure ??= error;
      this.#changed.wake();
      socket.destroy();
    };
    socket.on("error", (error) => {
      const explained = dialer.explain(error, peer);
      const isReset = errorCode(error) === "ECONNRESET" || errorCode(error) === "EPIPE";
      fail(isReset ? new HungUp(explained.message, { cause: error }) : explained);
    });
    socket.on("close", () => fail(new HungUp(`${formatAddress(peer)}: it closed the connection`)));
    socket.on("data", (chunk: Buffer) => {
      try {
        this.#unparsed = Buffer.concat([this.#unparsed, chunk]);
        for (let parsed; this.#unparsed.length > 0 && (parsed = parse(this.#unparsed));) {
          this.#unparsed = this.#unparsed.subarray(parsed.length);
          if (!isHandled(parsed.reply)) this.#waiting.push(parsed.reply);
        }
        if (this.#unparsed.length > MAX_REPLY_BYTES || this.#waiting.length > MAX_WAITING)
          throw new Error("it says more than it was asked. Check the address");
        this.#changed.wake();
      } catch (cause) {
        fail(new Error(`${formatAddress(peer)}: ${(cause as Error).message}`, { cause }));
      }
    });
    socket.resume();
  }

  /** Rejects once the connection has ended and all that it said has been taken. */
  async next(): Promise<Reply> {
    while (this.#waiting.length === 0) {
      if (this.#failure) throw this.#failure;
      await this.#changed.wait();
    }
    return this.#waiting.shift()!;
  }
}

/** A server's own words, made fit for one line of status. */
export function excerpt(said: string | Buffer): string {
  return said
    .toString()
    .replace(/[\p{Cc}\p{Cf}\s]+/gu, " ")
    .trim()
    .slice(0, 200);
}
