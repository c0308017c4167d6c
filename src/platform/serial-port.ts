/**
 * A serial port, opened and polled by serialport but read here: its own reader takes a read of zero
 * bytes for "try again", and so spins at full CPU when the port hangs up in mid-flow.
 */
import { fstatSync, readSync, statSync, writeSync } from "node:fs";
import type { LinuxPortBinding } from "@serialport/bindings-cpp";
import { errorCode } from "./errors.js";
import { loadLibc, type Libc } from "./libc.js";
import { isLocked } from "./port-holders.js";

export interface SerialSettings {
  path: string;
  baudRate: number;
  dataBits: 5 | 6 | 7 | 8;
  parity: "none" | "even" | "odd";
  stopBits: 1 | 2;
  flowControl: "none" | "hardware" | "software";
}

export interface SerialPort {
  /** Waits for bytes, which are valid until the next call. Undefined once the port is gone or the signal aborts. */
  read(signal: AbortSignal): Promise<Buffer | undefined>;
  /** What has already arrived, without waiting. */
  readWaiting(): Buffer;
  /** Gives how many bytes the kernel took: none while its buffer is full, undefined once the port is gone. */
  write(bytes: Buffer): number | undefined;
  /** Throws away what has arrived and is not yet read. */
  setBaudRate(baudRate: number): Promise<void>;
  /** Leaves alone a line that is undefined. Throws if the port has no such lines. */
  setLines(lines: { dtr?: boolean; rts?: boolean }): void;
  /** False once the path leads elsewhere, as when a link is repointed. */
  isStillAtPath(): boolean;
  close(): Promise<void>;
}

const READ_BYTES = 64 * 1024;
/** A terminal gives at most 4095 bytes a read. After a read of this size, more is likely to be waiting. */
const LARGE_READ_BYTES = 3072;
const FLOWING_BYTES = 256;

// From the kernel's headers. They are the same on x86 and ARM.
const IOCTL = "int ioctl(int, unsigned long, void *)";
const [TCGETS, TCSETS, TIOCMBIS, TIOCMBIC] = [0x5401, 0x5402, 0x5416, 0x5417];
const [TIOCM_DTR, TIOCM_RTS, HUPCL] = [0x2, 0x4, 0x400];
const CONTROL_FLAGS_WORD = 2;

/**
 * With HUPCL, closing drops DTR and RTS, which resets many boards. Real ports start with it set,
 * and serialport's `hupcl: false` only refrains from setting it.
 */
function keepLinesOnClose(libc: Libc, fd: number): void {
  const termios = new Uint32Array(16);
  libc.call(IOCTL, fd, TCGETS, termios);
  termios[CONTROL_FLAGS_WORD]! &= ~HUPCL;
  libc.call(IOCTL, fd, TCSETS, termios);
}

function wouldBlock(error: unknown): boolean {
  return errorCode(error) === "EAGAIN" || errorCode(error) === "EINTR";
}

export async function openSerialPort(settings: SerialSettings): Promise<SerialPort> {
  const { SerialPort } = await import("serialport");
  const libc = await loadLibc();
  // Even an open that then fails to lock raises DTR and changes the settings under the program that has the port.
  if (isLocked(settings.path)) throw new Error("the port is locked");
  const { flowControl, ...line } = settings;
  const isSoftware = flowControl === "software";
  const port = (await SerialPort.binding.open({
    ...line,
    rtscts: flowControl === "hardware",
    xon: isSoftware,
    xoff: isSoftware,
    hupcl: false,
  })) as LinuxPortBinding;
  try {
    keepLinesOnClose(libc, port.fd!);
  } catch (error) {
    await port.close();
    throw error;
  }
  const opened = fstatSync(port.fd!);
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  let isGone = false;
  let isFlowing = false;
  let closing: Promise<void> | undefined;

  const readWaiting = (): Buffer => {
    let filled = 0;
    try {
      for (let count = Infinity; port.fd !== null && !isGone && count >= LARGE_READ_BYTES && filled < READ_BYTES;) {
        filled += count = readSync(port.fd, buffer, filled, READ_BYTES - filled, null);
        isGone = count === 0;
      }
    } catch (error) {
      isGone = !wouldBlock(error);
    }
    return buffer.subarray(0, filled);
  };
  /** Gives whether the port has failed. */
  const readable = (signal: AbortSignal): Promise<boolean> =>
    new Promise((resolve) => {
      const onAbort = (): void => resolve(false);
      signal.addEventListener("abort", onAbort);
      port.poller.once("readable", (error) => {
        signal.removeEventListener("abort", onAbort);
        resolve(Boolean(error));
      });
    });
  return {
    readWaiting,
    async read(signal) {
      // While data flows there is no need to ask first, but a read that finds nothing costs an exception.
      for (let failed; !signal.aborted;) {
        const bytes = isFlowing || failed !== undefined ? readWaiting() : undefined;
        isFlowing = (bytes?.length ?? 0) >= FLOWING_BYTES;
        if (bytes?.length) return bytes;
        if (failed || isGone) break;
        failed = await readable(signal);
      }
      return undefined;
    },
    write(bytes) {
      try {
        return port.fd === null ? undefined : writeSync(port.fd, bytes);
      } catch (error) {
        return wouldBlock(error) ? 0 : undefined;
      }
    },
    setBaudRate: (baudRate) => port.update({ baudRate }),
    setLines({ dtr, rts }) {
      // Lines that go the same way go in one call: an ESP32 resets while they differ.
      for (const level of [false, true]) {
        const bits = (dtr === level ? TIOCM_DTR : 0) | (rts === level ? TIOCM_RTS : 0);
        if (bits !== 0) libc.call(IOCTL, port.fd, level ? TIOCMBIS : TIOCMBIC, Int32Array.of(bits));
      }
    },
    isStillAtPath() {
      try {
        const current = statSync(settings.path);
        return current.rdev === opened.rdev && current.ino === opened.ino;
      } catch {
        return false;
      }
    },
    close: () =>
      (closing ??= (async () => {
        // Closing waits up to 30 s for bytes that flow control holds back.
        if (flowControl !== "none") await port.flush().catch(() => {});
        await port.close().catch(() => {});
      })()),
  };
}
