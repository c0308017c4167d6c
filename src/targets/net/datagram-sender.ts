/** Sends a datagram for each message. Nothing comes back but, at best, word that nobody listens. */
import { createSocket, type Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import type { Address } from "../../config/options.js";
import { sleep, type Clock } from "../../platform/clock.js";
import { explainFailure } from "./explain.js";
import type { Sender } from "./sender.js";

/** Nothing tells when a server has moved, so its name is looked up again this often. */
const LOOK_UP_EVERY_MS = 300_000;
/** A receiver's buffer holds about 200 KB, and charges each datagram about this much on top. */
const DATAGRAM_COST_BYTES = 768;
const BURST_BYTES = 32 * 1024;
const PAUSE_MS = 5;
const PROBE_WAIT_MS = 300;

export function createDatagramSender(peer: Address, clock: Clock, family = 0): Sender {
  let open: { socket: Socket; headerBytes: number; at: number; refusal?: Error } | undefined;
  let wireBytes = 0;

  const close = (): void => {
    open?.socket.close();
    open = undefined;
  };

  const connect = async (signal: AbortSignal): Promise<NonNullable<typeof open>> => {
    if (open && clock.monotonic() - open.at < LOOK_UP_EVERY_MS) return open;
    // No handshake shows which family works, and IPv4 is the likelier.
    const found = await lookup(peer.host, { family, verbatim: false });
    signal.throwIfAborted();
    close();
    const socket = createSocket(found.family === 6 ? "udp6" : "udp4");
    const opened = (open = { socket, headerBytes: found.family === 6 ? 48 : 28, at: clock.monotonic() });
    socket.on("error", (refusal) => Object.assign(opened, { refusal }));
    socket.connect(peer.port, found.address);
    await once(socket, "connect", { signal });
    return opened;
  };

  const send = async (messages: readonly Buffer[], signal: AbortSignal, lastPauseMs = PAUSE_MS): Promise<void> => {
    try {
      const route = await connect(signal);
      let burstBytes = 0;
      for (const message of messages) {
        signal.throwIfAborted();
        await new Promise<void>((resolve, reject) =>
          route.socket.send(message, (error) => (error ? reject(error) : resolve())),
        );
        wireBytes += message.length + route.headerBytes;
        if (route.refusal) break;
        if ((burstBytes += message.length + DATAGRAM_COST_BYTES) < BURST_BYTES) continue;
        burstBytes = 0;
        await sleep(clock, PAUSE_MS, signal);
      }
      await sleep(clock, lastPauseMs, signal);
      if (route.refusal) throw route.refusal;
    } catch (error) {
      if (!signal.aborted) close();
      throw explainFailure(error, peer, clock.now());
    }
  };

  return {
    // Word of a refusal comes too late to tell which datagrams it was for.
    send: (messages, signal) => send(messages, signal),
    async probe(signal) {
      await send([Buffer.alloc(0)], signal, PROBE_WAIT_MS);
      return "an empty datagram was not refused; UDP cannot tell more";
    },
    wireBytes: () => wireBytes,
    rest: close,
    close,
  };
}
