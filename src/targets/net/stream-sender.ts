/**
 * Writes to a TCP or TLS stream that acknowledges nothing. A finished write proves little, so after a
 * broken connection the most recent messages go again with the next batch.
 */
import type { Socket } from "node:net";
import { formatAddress, type Address } from "../../config/options.js";
import { sleep, type Clock } from "../../platform/clock.js";
import type { Dialer } from "./dialer.js";
import { Link } from "./link.js";
import type { Sender } from "./sender.js";

const TAIL_BYTES = 64 * 1024;
/** A server that closes in good order has read all but what was then on its way. */
const IN_FLIGHT_MS = 1000;
const MIN_SETTLE_MS = 50;

export function createStreamSender(
  dialer: Dialer,
  peer: Address,
  clock: Clock,
  { secure, keepConnection = true }: { secure: boolean; keepConnection?: boolean },
): Sender {
  /** Written to the present connection, oldest first. */
  let tail: { message: Buffer; at: number }[] = [];
  let doubtful: Buffer[] = [];

  const failureOf = (socket: Socket): Error =>
    socket.errored
      ? dialer.explain(socket.errored, peer)
      : new Error(`${formatAddress(peer)}: it closed the connection`);

  const link = new Link(dialer, async (signal) => {
    const startedAt = clock.monotonic();
    const socket = await dialer.connect(peer, secure, signal);
    socket.resume().on("close", () => {
      const since = socket.readableEnded && !socket.errored ? clock.monotonic() - IN_FLIGHT_MS : -Infinity;
      if (tail.length > 0) doubtful = tail.filter(({ at }) => at >= since).map(({ message }) => message);
      tail = [];
    });
    // TLS 1.3 turns a client certificate down only after the handshake, and a balancer accepts before it knows.
    await sleep(clock, Math.max(MIN_SETTLE_MS, clock.monotonic() - startedAt), signal);
    if (!socket.writable || socket.readableEnded) throw failureOf(socket);
    return { socket, leave: () => void (tail = []) };
  });

  const remember = (messages: readonly Buffer[]): void => {
    const at = clock.monotonic();
    tail = tail.concat(messages.map((message) => ({ message, at })));
    let bytes = 0;
    tail = tail.slice(tail.findLastIndex(({ message }) => (bytes += message.length) > TAIL_BYTES) + 1);
  };

  return {
    ...link.lifecycle,
    async send(fresh, signal) {
      await link.use(signal, async ({ socket }) => {
        const messages = [...doubtful, ...fresh];
        const error = await new Promise((resolve) => socket.write(Buffer.concat(messages), resolve));
        if (error || socket.destroyed) throw failureOf(socket);
        doubtful = [];
        remember(messages);
      });
      if (!keepConnection) await link.lifecycle.close();
    },
    probe: (signal) => link.use(signal, () => "connected; this protocol has no answer to check"),
  };
}
