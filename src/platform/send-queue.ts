/** Asks the kernel what has become of the bytes that were written to a TCP socket. */
import type { Socket } from "node:net";
import { attempt } from "./attempt.js";
import { loadLibc } from "./libc.js";

const SIOCOUTQ = 0x5411;
const SIOCOUTQNSD = 0x894b;
const IPPROTO_TCP = 6;
const TCP_INFO = 11;
/** Of `tcpi_snd_wnd`, in words. Kernels before 5.4 and emulators leave it at 0. */
const SEND_WINDOW_AT = 57;

export interface SendQueue {
  unacknowledgedBytes: number;
  isPeerFull: boolean;
  /** How much more the peer last said that it would take. */
  windowBytes: number;
}

/** Counts below TLS. Gives undefined once the socket is closed. */
export type SendQueueGauge = (socket: Socket) => SendQueue | undefined;

export async function loadSendQueueGauge(): Promise<SendQueueGauge> {
  const libc = await loadLibc();
  const answer = new Int32Array(1);
  const ask = (fd: number, request: number): number => {
    libc.call("int ioctl(int, unsigned long, void *)", fd, request, answer);
    return answer[0]!;
  };
  const info = new Uint32Array(SEND_WINDOW_AT + 1);
  const askWindow = (fd: number): number => {
    answer[0] = info.byteLength;
    libc.call("int getsockopt(int, int, int, void *, void *)", fd, IPPROTO_TCP, TCP_INFO, info, answer);
    return info[SEND_WINDOW_AT]!;
  };
  return (socket) => {
    const fd = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
    if (fd < 0 || socket.destroyed) return undefined;
    const unacknowledgedBytes = ask(fd, SIOCOUTQ);
    // With nothing on the wire, it is the peer that holds the rest up and not the link. Emulators lack this request.
    const isPeerFull = unacknowledgedBytes > 0 && attempt(() => ask(fd, SIOCOUTQNSD)) === unacknowledgedBytes;
    return { unacknowledgedBytes, isPeerFull, windowBytes: attempt(() => askWindow(fd)) ?? 0 };
  };
}
