/**
 * Writes to a TCP or TLS stream whose protocol acknowledges nothing. A message counts once the peer's TCP has it. The
 * program behind may not have read it, so after a broken connection the most recent messages go again.
 */
import { formatAddress, type Address } from "../../config/options.js";
import { sleep, type Clock } from "../../platform/clock.js";
import { loadSendQueueGauge } from "../../platform/send-queue.js";
import type { Dialer } from "./dialer.js";
import { Link } from "./link.js";
import type { Sender } from "./sender.js";
import { WatchedStream } from "./watched-stream.js";

interface StreamOptions {
  secure: boolean;
  keepConnection?: boolean;
  /**
   * For a probe: bytes that the receiver reads as no message. A TLS server judges none before it has five, and
   * a web server skips line ends.
   */
  filler: Buffer;
}

const TAIL_BYTES = 64 * 1024;
/** What a peer holds unread once it has stopped reading: Linux's usual buffer, and as much again for the program's. */
const FULL_PEER_BYTES = 256 * 1024;
/** A server that closes in good order has read all but what was then on its way. */
const IN_FLIGHT_MS = 1000;
const MIN_SETTLE_MS = 50;
/** The time to object for a peer that has yet to keep a connection, and for one that has objected before. */
const SETTLE_MS = { proven: 0, unknown: 1000, suspect: 5000 };
const TLS_HEADER_BYTES = 5;

function lastWithin<T extends { message: Buffer }>(sent: readonly T[], maxBytes: number): T[] {
  let bytes = 0;
  return sent.slice(sent.findLastIndex(({ message }) => (bytes += message.length) > maxBytes) + 1);
}

export function createStreamSender(
  dialer: Dialer,
  peer: Address,
  clock: Clock,
  { secure, keepConnection = true, filler }: StreamOptions,
): Sender {
  /** What the latest connection's peer has acknowledged, oldest first. */
  let tail: { message: Buffer; at: number }[] = [];
  let latest: WatchedStream | undefined;
  /** Counted as delivered, and to be sent again all the same. */
  let doubtful: { message: Buffer }[] = [];
  let standing: keyof typeof SETTLE_MS = "unknown";

  const failureOf = ({ socket, isTrusted, objection }: WatchedStream, isNew = !isTrusted): Error => {
    if (objection) return new Error(`${formatAddress(peer)}: ${objection}`);
    const text = socket.errored
      ? dialer.explain(socket.errored, peer).message
      : `${formatAddress(peer)}: it closed the connection`;
    const mend = `. Check whether it wants ${secure ? "a client certificate" : "TLS"}`;
    return new Error(isNew && text.includes("closed the connection") ? text + mend : text, { cause: socket.errored });
  };

  const doubtTailOf = ({ socket, isPeerFull, objection, closedAt = clock.monotonic() }: WatchedStream): void => {
    const hasReadNothing = isPeerFull || objection !== undefined;
    const since = socket.readableEnded && !socket.errored && !hasReadNothing ? closedAt - IN_FLIGHT_MS : -Infinity;
    // On a link that breaks sooner than the repeats are through, they would go round for ever.
    if (doubtful.length > 0 && !hasReadNothing) tail = [];
    const recent = lastWithin(tail, hasReadNothing ? FULL_PEER_BYTES : TAIL_BYTES).filter(({ at }) => at >= since);
    doubtful = lastWithin([...recent, ...doubtful], FULL_PEER_BYTES);
    tail = [];
  };

  const link = new Link(dialer, async (signal) => {
    if (latest) doubtTailOf(latest);
    if (latest?.objection) standing = "suspect";
    else if (latest?.isTrusted) standing = "proven";
    else if (standing === "proven") standing = "unknown";
    const gauge = await loadSendQueueGauge();
    const startedAt = clock.monotonic();
    const socket = await dialer.connect(peer, secure, signal);
    const settleMs = Math.max(MIN_SETTLE_MS, clock.monotonic() - startedAt);
    const stream = (latest = new WatchedStream(socket, clock, gauge, settleMs + SETTLE_MS[standing]));
    // TLS 1.3 turns a client certificate down only after the handshake, and a balancer accepts before it knows.
    await sleep(clock, settleMs, signal);
    if (!stream.isOpen) throw failureOf(stream);
    return { socket, stream, leave: () => void (tail = []) };
  });

  return {
    ...link.lifecycle,
    async send(fresh, signal, receipts) {
      await link.use(signal, async ({ stream }) => {
        const repeats = doubtful.length;
        const messages = [...doubtful.map(({ message }) => message), ...fresh];
        let [count, countedBytes] = [0, 0];
        const countUpTo = (bytes: number): void => {
          if (signal.aborted) return;
          receipts.progress();
          const at = clock.monotonic();
          for (let message; (message = messages[count]) && countedBytes + message.length <= bytes; count++) {
            countedBytes += message.length;
            tail.push({ message, at });
            if (count < repeats) doubtful.shift();
            else receipts.confirm(count - repeats);
          }
          tail = lastWithin(tail, FULL_PEER_BYTES);
        };
        // Little goes until the peer has had its time, or a link that breaks after so many bytes would never be trusted.
        let headBytes = 0;
        if (standing !== "proven" && !stream.isTrusted)
          for (const { length } of messages) if ((headBytes += length) >= TLS_HEADER_BYTES) break;
        const bytes = Buffer.concat(messages);
        const isWritten =
          (await stream.write(bytes.subarray(0, headBytes), countUpTo)) &&
          (await stream.write(bytes.subarray(headBytes), (done) => countUpTo(headBytes + done)));
        if (!isWritten) throw failureOf(stream);
      });
      if (!keepConnection) await link.lifecycle.close();
    },
    probe: (signal) =>
      link.use(signal, async ({ stream }) => {
        if (!(await stream.write(filler)) || !stream.isOpen) throw failureOf(stream, true);
        // At an orderly end, more receivers would make a message of the filler's unfinished line.
        dialer.abortAll();
        return "keeps a connection open; this protocol has no answer to check";
      }),
  };
}
