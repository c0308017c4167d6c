/** A target's one lasting connection. It is opened when needed, and dropped on any doubt about its state. */
import type { Socket } from "node:net";
import { TargetError, type Target } from "../../delivery/target.js";
import type { Dialer } from "./dialer.js";

export interface Session {
  readonly socket: Socket;
  /** Says goodbye in the protocol's own way. */
  leave?(): void;
}

export class Link<Open extends Session> {
  #session: Open | undefined;

  constructor(
    private readonly dialer: Dialer,
    private readonly open: (signal: AbortSignal) => Promise<Open>,
  ) {}

  /** The signal ends the work by closing the socket under it. */
  async use<T>(signal: AbortSignal, work: (session: Open) => Promise<T> | T): Promise<T> {
    const abort = (): void => this.dialer.abortAll();
    signal.addEventListener("abort", abort);
    try {
      if (!this.#session?.socket.writable || this.#session.socket.readableEnded) {
        this.dialer.dropAll();
        this.#session = await this.open(signal);
      }
      signal.throwIfAborted();
      this.dialer.countExchange();
      return await work(this.#session);
    } catch (error) {
      // After an abort the connection is gone already, and the next attempt may have opened its own.
      const isAnswered = error instanceof TargetError && ["refused", "too_large"].includes(error.failure);
      if (!signal.aborted && !isAnswered) this.dialer.dropAll();
      throw error;
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  /** The parts of a target that follow from its link. */
  get lifecycle(): Required<Pick<Target, "wireBytes" | "rest" | "close">> {
    const close = (): void => {
      const session = this.#session;
      this.#session = undefined;
      if (!session?.socket.writable) return this.dialer.dropAll();
      session.leave?.();
      session.socket.destroySoon();
    };
    return { wireBytes: () => this.dialer.wireBytes, rest: close, close };
  }
}
