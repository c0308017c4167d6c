/**
 * A serial port, opened and polled by serialport but read here: its own reader takes a read of zero
 * bytes for "try again", and so spins at full CPU when the port hangs up in mid-flow.
 */
import { fstatSync, readSync, statSync } from "node:fs";
import type { LinuxPortBinding } from "@serialport/bindings-cpp";
import { errorCode } from "./errors.js";

export interface SerialSettings {
  path: string;
  baudRate: number;
  dataBits: 5 | 6 | 7 | 8;
  parity: "none" | "even" | "odd";
  stopBits: 1 | 2;
  flowControl: "none" | "hardware" | "software";
}

export interface SerialPort {
  /** Waits for bytes, which are valid until the next call. Undefined once the port is gone or closed. */
  read(): Promise<Buffer | undefined>;
  /** What has already arrived, without waiting. */
  readWaiting(): Buffer;
  /** False once the path leads elsewhere, as when a link is repointed. */
  isStillAtPath(): boolean;
  close(): Promise<void>;
}

const READ_BYTES = 64 * 1024;

export async function openSerialPort(settings: SerialSettings): Promise<SerialPort> {
  const { SerialPort } = await import("serialport");
  const { flowControl, ...line } = settings;
  const isSoftware = flowControl === "software";
  // Without hupcl, closing leaves DTR up, so that stopping the agent does not reset the board.
  const port = (await SerialPort.binding.open({
    ...line,
    rtscts: flowControl === "hardware",
    xon: isSoftware,
    xoff: isSoftware,
    hupcl: false,
  })) as LinuxPortBinding;
  const opened = fstatSync(port.fd!);
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  let isGone = false;

  const readWaiting = (): Buffer => {
    let filled = 0;
    try {
      if (port.fd !== null && !isGone) filled = readSync(port.fd, buffer);
      isGone = filled === 0;
    } catch (error) {
      isGone = errorCode(error) !== "EAGAIN" && errorCode(error) !== "EINTR";
    }
    return buffer.subarray(0, filled);
  };
  return {
    readWaiting,
    async read() {
      while (port.isOpen && !isGone) {
        const failed = await new Promise((resolve) => port.poller.once("readable", resolve));
        const bytes = readWaiting();
        if (bytes.length > 0) return bytes;
        if (failed) break;
      }
      return undefined;
    },
    isStillAtPath() {
      try {
        const current = statSync(settings.path);
        return current.rdev === opened.rdev && current.ino === opened.ino;
      } catch {
        return false;
      }
    },
    close: async () => (port.isOpen ? port.close().catch(() => {}) : undefined),
  };
}
