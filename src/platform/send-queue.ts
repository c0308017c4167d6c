/** Asks the kernel what has become of the bytes that were written to a TCP socket. */
import type { Socket } from "node:net";
import { attempt } from "./attempt.js";
import { loadLibc } from "./libc.js";

const SIOCOUTQ = 0x5411;
const SIOCOUTQNSD = 0x894b;

/** Counts below TLS. Gives undefined once the socket is closed. */
export type SendQueueGauge = (socket: Socket) => { unacknowledgedBytes: number; isPeerFull: boolean } | undefined;

export async function loadSendQueueGauge(): Promise<SendQueueGauge> {
  const libc = await loadLibc();
  const answer = new Int32Array(1);
  const ask = (fd: number, request: number): number => {
    libc.call("int ioctl(int, unsigned long, void *)", fd, request, answer);
    return answer[0]!;
  };
  return (socket) => {
    const fd = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
    if (fd < 0 || socket.destroyed) return undefined;
    const unacknowledgedBytes = ask(fd, SIOCOUTQ);
    // With nothing on the wire, it is the peer that holds the rest up and not the link. Emulators lack this request.
    const isPeerFull = unacknowledgedBytes > 0 && attempt(() => ask(fd, SIOCOUTQNSD)) === unacknowledgedBytes;
    return { unacknowledgedBytes, isPeerFull };
  };
}
