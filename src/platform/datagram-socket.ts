/** Unix datagram sockets. Node has none, so they are made through the C library. */
import { closeSync, rmSync } from "node:fs";
import { errorCode } from "./errors.js";
import { loadLibc, type Libc } from "./libc.js";
import { watchReadable } from "./readiness.js";

interface DatagramSocket {
  /** The next datagram, valid until the next call, and how much of it did not fit. Undefined if none waits. */
  receive(): { bytes: Buffer; cutBytes: number } | undefined;
  readable(signal: AbortSignal): Promise<void>;
  /** Senders get an error from now on. What has been sent can still be received. */
  refuseMore(): void;
  close(): void;
}

const [AF_UNIX, SOCK_DGRAM, SOCK_NONBLOCK, SOCK_CLOEXEC, MSG_TRUNC, SHUT_RD] = [1, 2, 0x800, 0x80000, 0x20, 0];
/** More than a sender may send, unless it has raised its buffer above the kernel's default. */
const MAX_DATAGRAM_BYTES = 256 * 1024;

async function createSocket(path: string): Promise<{ libc: Libc; fd: number; address: Buffer }> {
  const libc = await loadLibc();
  const fd = libc.call("int socket(int, int, int)", AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  const address = Buffer.alloc(2 + Buffer.byteLength(path));
  address.write(path, address.writeUInt16LE(AF_UNIX));
  return { libc, fd, address };
}

/** Gives a function that sends one datagram, and throws if it cannot at once. A path that starts with NUL is abstract. */
export async function openDatagramSender(path: string): Promise<(bytes: Buffer) => void> {
  const { libc, fd, address } = await createSocket(path);
  return (bytes) =>
    void libc.call(
      "long sendto(int, void *, size_t, int, void *, int)",
      fd,
      bytes,
      bytes.length,
      0,
      address,
      address.length,
    );
}

export async function bindDatagramSocket(path: string): Promise<DatagramSocket> {
  const { libc, fd, address } = await createSocket(path);
  try {
    libc.call("int bind(int, void *, unsigned int)", fd, address, address.length);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  const readiness = await watchReadable(fd);
  const buffer = Buffer.allocUnsafeSlow(MAX_DATAGRAM_BYTES);
  return {
    receive() {
      try {
        const length = libc.call("long recv(int, void *, size_t, int)", fd, buffer, buffer.length, MSG_TRUNC);
        return { bytes: buffer.subarray(0, length), cutBytes: Math.max(0, length - buffer.length) };
      } catch (error) {
        if (errorCode(error) === "EAGAIN" || errorCode(error) === "EINTR") return undefined;
        throw error;
      }
    },
    readable: readiness.wait,
    refuseMore: () => void libc.call("int shutdown(int, int)", fd, SHUT_RD),
    close() {
      rmSync(path, { force: true });
      readiness.close();
      closeSync(fd);
    },
  };
}
