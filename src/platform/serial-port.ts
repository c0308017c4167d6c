/**
 * A serial port, opened and polled by serialport but read here: its own reader takes a read of zero
 * bytes for "try again", and so spins at full CPU when the port hangs up in mid-flow.
 */
import { fstatSync, readSync, statSync, writeSync } from "node:fs";
import type { LinuxPortBinding } from "@serialport/bindings-cpp";
import { attempt } from "./attempt.js";
import { errorCode, errorMessage } from "./errors.js";
import { loadLibc, type Libc } from "./libc.js";
import { honourLockFiles, writeLockFiles, type LockFiles } from "./lock-files.js";
import { isLocked } from "./port-holders.js";

export interface LineSettings {
  baudRate: number;
  dataBits: 5 | 6 | 7 | 8;
  parity: "none" | "even" | "odd";
  stopBits: 1 | 2;
  flowControl: "none" | "hardware" | "software";
}

export interface SerialSettings extends LineSettings {
  path: string;
  /** Keeps other programs off the port, with the kernel's flag and with lock files, and honours their lock files. */
  isExclusive: boolean;
}

/** What a port on this machine and one across the network both do. */
export interface Port {
  /** Waits for bytes, which are valid until the next call. Undefined once the port is gone or the signal aborts. */
  read(signal: AbortSignal): Promise<Buffer | undefined>;
  /** What has already arrived, without waiting. */
  readWaiting(): Buffer;
  /** Gives how many bytes the kernel took: none while its buffer is full, undefined once the port is gone. */
  write(bytes: Buffer): number | undefined;
  /** Throws away what has arrived and is not yet read. */
  setBaudRate(baudRate: number): Promise<void>;
  close(): Promise<void>;
}

export interface SerialPort extends Port {
  /** The first of its lock files, if it could write any. */
  lockFile: string | undefined;
  /** Leaves alone a line that is undefined. Throws if the port has no such lines. */
  setLines(lines: { dtr?: boolean; rts?: boolean }): void;
  /** False once the path leads elsewhere, as when a link is repointed. */
  isStillAtPath(): boolean;
}

const READ_BYTES = 64 * 1024;
/** A terminal gives at most 4095 bytes a read. After a read of this size, more is likely to be waiting. */
const LARGE_READ_BYTES = 3072;
const FLOWING_BYTES = 256;

// From the kernel's headers. They are the same on x86 and ARM.
const IOCTL = "int ioctl(int, unsigned long, void *)";
const [TCGETS, TCSETS, TIOCMBIS, TIOCMBIC] = [0x5401, 0x5402, 0x5416, 0x5417];
const [TIOCEXCL, TIOCNXCL] = [0x540c, 0x540d];
const [TIOCM_DTR, TIOCM_RTS, HUPCL, CBAUD, CBAUDEX] = [0x2, 0x4, 0x400, 0x100f, 0x1000];
const CONTROL_FLAGS_WORD = 2;

/** The rates that have a code in termios. Each row counts from 1, and the second adds CBAUDEX. */
const RATE_CODES = new Map(
  [
    [50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400],
    [57600, 115200, 230400, 460800, 500e3, 576e3, 921600, 1e6, 1152e3, 1.5e6, 2e6, 2.5e6, 3e6, 3.5e6, 4e6],
  ].flatMap((rates, row) => rates.map((rate, index) => [rate, row * CBAUDEX + index + 1])),
);

/**
 * serialport throws away the bytes that wait in a port when it sets a rate that has a code, but not when it sets
 * any other. So it is asked for one baud less, which a UART cannot tell apart, and `finishSettings` mends that.
 */
async function openKeepingInput({ path, baudRate, flowControl, ...line }: SerialSettings): Promise<LinuxPortBinding> {
  const { SerialPort } = await import("serialport");
  const isSoftware = flowControl === "software";
  const flow = { rtscts: flowControl === "hardware", xon: isSoftware, xoff: isSoftware };
  const openAt = (baudRate: number): Promise<LinuxPortBinding> =>
    SerialPort.binding.open({ ...line, ...flow, path, baudRate, hupcl: false }) as Promise<LinuxPortBinding>;
  if (!RATE_CODES.has(baudRate)) return openAt(baudRate);
  // An emulator such as qemu-user knows only the rates with a code.
  return openAt(baudRate - 1).catch((error) =>
    /termios2|custom baud/.test(errorMessage(error)) ? openAt(baudRate) : Promise.reject(error),
  );
}

/**
 * Sets the exact rate, and clears HUPCL, with which closing drops DTR and RTS and so resets many boards.
 * Real ports start with it set, and serialport's `hupcl: false` only refrains from setting it.
 */
function finishSettings(libc: Libc, fd: number, baudRate: number): void {
  const termios = new Uint32Array(16);
  libc.call(IOCTL, fd, TCGETS, termios);
  const flags = termios[CONTROL_FLAGS_WORD]!;
  termios[CONTROL_FLAGS_WORD] = (flags & ~HUPCL & ~CBAUD) | (RATE_CODES.get(baudRate) ?? flags & CBAUD);
  libc.call(IOCTL, fd, TCSETS, termios);
}

const majorOf = (path: string): number => ((attempt(() => statSync(path).rdev) ?? 0) >> 8) & 0xfff;

/** By the major numbers of Unix 98 PTYs, and of the old BSD kind. */
export function isPty(path: string): boolean {
  const major = majorOf(path);
  return (major >= 136 && major <= 143) || major === 2 || major === 3;
}

/** A port of the CDC-ACM class, such as /dev/ttyACM0. */
export function isUsbModem(path: string): boolean {
  return majorOf(path) === 166;
}

function wouldBlock(error: unknown): boolean {
  return errorCode(error) === "EAGAIN" || errorCode(error) === "EINTR";
}

export async function openSerialPort(settings: SerialSettings): Promise<SerialPort> {
  const { path, isExclusive } = settings;
  const libc = await loadLibc();
  // Even an open that then fails to lock raises DTR and changes the settings under the program that has the port.
  if (isExclusive) honourLockFiles(path);
  if (isLocked(path)) throw new Error("the port is locked");
  const port = await openKeepingInput(settings);
  let locks: LockFiles | undefined;
  try {
    finishSettings(libc, port.fd!, settings.baudRate);
    if (isExclusive) {
      // Only now, so that a port that is tried every second does not write a file every second.
      locks = writeLockFiles(path);
      libc.call(IOCTL, port.fd, TIOCEXCL, null);
    }
  } catch (error) {
    locks?.release();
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
    lockFile: locks?.files[0],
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
        const current = statSync(path);
        return current.rdev === opened.rdev && current.ino === opened.ino;
      } catch {
        return false;
      }
    },
    close: () =>
      (closing ??= (async () => {
        // Closing waits up to 30 s for bytes that flow control holds back.
        if (settings.flowControl !== "none") await port.flush().catch(() => {});
        // The flag belongs to the terminal, and stays for as long as anyone has either end of it open.
        if (isExclusive) attempt(() => libc.call(IOCTL, port.fd, TIOCNXCL, null));
        await port.close().catch(() => {});
        locks?.release();
      })()),
  };
}
