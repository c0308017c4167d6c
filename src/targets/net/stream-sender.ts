/**
 * Writes to a TCP or TLS stream whose protocol acknowledges nothing. A message counts once the peer's TCP has it. The
 * program behind may not have read it, so after a broken connection the most recent messages go again.
 */
import { formatAddress, type Address } from "../../config/options.js";
import type { TargetContext } from "../../delivery/target.js";
import { sleep, type CancelTimer } from "../../platform/clock.js";
import { loadSendQueueGauge } from "../../platform/send-queue.js";
import type { Dialer } from "./dialer.js";
import { Link } from "./link.js";
import type { Receipts, Sender } from "./sender.js";
import { Repeater } from "./repeater.js";
import { isBehind, SentTail } from "./sent-tail.js";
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

/** Short messages are kept and repeated together, up to about so much. */
const PIECE_BYTES = 1024;
/** A receiver that is only busy has caught up sooner than this. */
const STALL_MS = 5000;
const NO_RECEIPTS: Receipts = { confirm() {}, progress() {} };
const MIN_SETTLE_MS = 50;
/** The time to object for a peer that has yet to keep a connection, and for one that has objected before. */
const SETTLE_MS = { proven: 0, unknown: 1000, suspect: 5000 };
const TLS_HEADER_BYTES = 5;

export function createStreamSender(
  dialer: Dialer,
  peer: Address,
  context: Pick<TargetContext, "clock" | "saved" | "isMetered">,
  { secure, keepConnection = true, filler }: StreamOptions,
): Sender {
  const { clock } = context;
  const tail = new SentTail(context, `${formatAddress(peer)} ${filler.toString("hex")}`);
  let latest: WatchedStream | undefined;
  let standing: keyof typeof SETTLE_MS = "unknown";
  let cancelWatch: CancelTimer | undefined;
  let lastBatch = Promise.resolve();
  let [isSending, isClosed] = [false, false];

  const failureOf = ({ socket, isTrusted, objection }: WatchedStream, isNew = !isTrusted): Error => {
    if (objection) return new Error(`${formatAddress(peer)}: ${objection}`);
    const text = socket.errored
      ? dialer.explain(socket.errored, peer).message
      : `${formatAddress(peer)}: it closed the connection`;
    const mend = `. Check whether it wants ${secure ? "a client certificate" : "TLS"}`;
    return new Error(isNew && text.includes("closed the connection") ? text + mend : text, { cause: socket.errored });
  };

  const doubtLatest = (): void => latest && tail.ended(latest);

  /** For the part that the peer's TCP has taken of a batch that is stuck. */
  const watchForStall = (): void => {
    cancelWatch ??= clock.after(STALL_MS, () => {
      cancelWatch = undefined;
      if (latest?.isOpen && isBehind(latest)) tail.save(latest);
      if (isSending && !isClosed) watchForStall();
    });
  };

  const link = new Link(dialer, async (signal) => {
    doubtLatest();
    if (latest?.objection) standing = "suspect";
    else if (latest?.isTrusted) standing = "proven";
    else if (standing === "proven") standing = "unknown";
    const gauge = await loadSendQueueGauge();
    const startedAt = clock.monotonic();
    const socket = await dialer.connect(peer, secure, signal);
    const settleMs = Math.max(MIN_SETTLE_MS, clock.monotonic() - startedAt);
    const stream = (latest = new WatchedStream(socket, clock, gauge, settleMs + SETTLE_MS[standing]));
    socket.on("close", () => {
      if (isSending || isClosed || stream !== latest) return;
      doubtLatest();
      if (tail.repeats.length > 0) repeater?.start();
    });
    // TLS 1.3 turns a client certificate down only after the handshake, and a balancer accepts before it knows.
    await sleep(clock, settleMs, signal);
    if (!stream.isOpen) throw failureOf(stream);
    return { socket, stream, leave: () => tail.ended() };
  });

  const sendOn = async (
    stream: WatchedStream,
    fresh: readonly Buffer[],
    signal: AbortSignal,
    receipts: Receipts,
  ): Promise<void> => {
    const repeats = tail.repeats.length;
    const messages = [...tail.repeats, ...fresh];
    const bytes = Buffer.concat(messages);
    let [count, countedBytes, keptBytes] = [0, 0, 0];
    const keep = (): void => {
      const piece = bytes.subarray(keptBytes, (keptBytes = countedBytes));
      if (piece.length > 0) tail.acknowledged(piece, stream);
    };
    const countUpTo = (end: number): void => {
      if (signal.aborted) return;
      receipts.progress();
      for (let message; (message = messages[count]) && countedBytes + message.length <= end; count++) {
        countedBytes += message.length;
        if (count < repeats || countedBytes - keptBytes >= PIECE_BYTES) keep();
        if (count >= repeats) receipts.confirm(count - repeats);
      }
      keep();
    };
    // Little goes until the peer has had its time, or a link that breaks after so many bytes would never be trusted.
    let headBytes = 0;
    if (standing !== "proven" && !stream.isTrusted)
      for (const { length } of messages) if ((headBytes += length) >= TLS_HEADER_BYTES) break;
    const isWritten =
      (await stream.write(bytes.subarray(0, headBytes), countUpTo)) &&
      (await stream.write(bytes.subarray(headBytes), (done) => countUpTo(headBytes + done)));
    if (!isWritten) throw failureOf(stream);
    // A kill leaves no time to save, so this leaves only the batch that is under way in doubt.
    if (isBehind(stream)) tail.save(stream);
    else tail.unsave();
  };

  const send: Sender["send"] = async (fresh, signal, receipts) => {
    isSending = true;
    watchForStall();
    try {
      await link.use(signal, ({ stream }) => sendOn(stream, fresh, signal, receipts));
      if (!keepConnection) await link.lifecycle.close();
    } finally {
      isSending = false;
      if (!latest?.isOpen) doubtLatest();
    }
  };

  // On a metered link only delivery may decide when bytes go.
  const repeater = context.isMetered
    ? undefined
    : new Repeater(
        clock,
        () => tail.repeats.length > 0,
        (signal) => send([], signal, NO_RECEIPTS),
      );
  repeater?.resume();

  return {
    ...link.lifecycle,
    async close() {
      isClosed = true;
      await repeater?.pause();
      cancelWatch?.();
      if (latest?.isOpen && tail.isHolding) {
        await latest.finish();
        if (latest.hasEndedInOrder) tail.ended();
      }
      await link.lifecycle.close();
      doubtLatest();
    },
    send(fresh, signal, receipts) {
      // After a timeout, the next batch can come before the last has let go of the connection.
      const sending = lastBatch.then(async () => {
        await repeater?.pause(signal);
        await send(fresh, signal, receipts).finally(() => isClosed || repeater?.resume());
      });
      lastBatch = sending.catch(() => {});
      return sending;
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
