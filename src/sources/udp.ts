/** Reads UDP datagrams. A sender cannot be made to wait, so what the kernel drops is reported as a gap. */
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { isIPv6 } from "node:net";
import { formatAddress, orDefault, type Address } from "../config/options.js";
import type { CancelTimer } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { gapDraft } from "../record/gap.js";
import { listenOptions, listenProblems, peerFlag, peerOf } from "./listening.js";
import { defineSource } from "./source.js";

/** The kernel grants up to net.core.rmem_max of this. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
const COUNT_DROPS_AFTER_MS = 1000;

async function bind({ host, port }: Address): Promise<Socket> {
  const socket = createSocket({ type: isIPv6(host) ? "udp6" : "udp4", recvBufferSize: RECEIVE_BUFFER_BYTES });
  socket.bind(port, host);
  await once(socket, "listening").catch((error) => {
    socket.close();
    throw error;
  });
  return socket;
}

function close(socket: Socket): Promise<void> {
  return new Promise((resolve) => socket.close(resolve));
}

/** The last column of the socket's row in /proc/net/udp. */
function kernelDrops(socket: Socket): number {
  const { family, port } = socket.address();
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  try {
    const rows = readFileSync(family === "IPv6" ? "/proc/net/udp6" : "/proc/net/udp", "latin1").split("\n");
    return Number(
      rows
        .map((row) => row.trim().split(/\s+/))
        .find((row) => row[1]?.endsWith(suffix))
        ?.at(-1) ?? 0,
    );
  } catch {
    return 0;
  }
}

export const udpSource = defineSource({
  type: "udp",
  options: { ...listenOptions, peer: orDefault(peerFlag, true) },
  describe: (options) => `listen on UDP ${formatAddress(options.listen)}`,
  preflight: ({ listen }) =>
    bind(listen)
      .then(close)
      .then(
        () => [],
        (error) => listenProblems(error, listen),
      ),
  async start(options, context) {
    const socket = await bind(options.listen);
    let reported = 0;
    let cancelCount: CancelTimer | undefined;
    const reportDrops = (): void => {
      cancelCount = undefined;
      const lost = kernelDrops(socket) - reported;
      if (lost <= 0) return;
      reported += lost;
      context.note({
        ...gapDraft({ reason: "socket_buffer", lost }),
        message: `${lost} datagrams lost: the socket's buffer was full`,
      });
    };
    socket.on("message", (bytes, { address, port }) => {
      context.pushMessage(bytes, `${address}:${port}`, options.peer ? peerOf(address) : undefined);
      cancelCount ??= context.clock.after(COUNT_DROPS_AFTER_MS, reportDrops);
    });
    socket.on("error", (error) => context.setState("listening", errorMessage(error)));
    context.setState("listening");
    return {
      close() {
        cancelCount?.();
        reportDrops();
        return close(socket);
      },
    };
  },
});
