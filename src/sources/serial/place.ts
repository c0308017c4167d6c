/** Finds the port that a source's options mean, and explains why it cannot be had. */
import { existsSync } from "node:fs";
import { userName } from "../../platform/accounts.js";
import { realPath } from "../../platform/attempt.js";
import { errorMessage, LogferryError } from "../../platform/errors.js";
import { listPorts, matchesUsb } from "../../platform/port-list.js";
import type { Place } from "./access.js";
import { describeUsb, type SerialOptions } from "./options.js";

export function findUsbPorts(usb: NonNullable<SerialOptions["usb"]>): string[] {
  return listPorts().flatMap((port) => (matchesUsb(port.usb, usb) ? port.path : []));
}

export function findPlace({ path, usb }: SerialOptions): Place {
  const absent = (what: string): Place => ({
    problem: `${what} is absent. Waiting for it to be plugged in. [SERIAL_ABSENT]`,
  });
  if (path !== undefined && !existsSync(path)) return absent(path);
  if (!usb) return { path: path! };
  const found = findUsbPorts(usb).filter((port) => path === undefined || realPath(port) === realPath(path));
  if (found.length === 0) return absent(describeUsb(usb));
  if (found.length === 1) return { path: path ?? found[0]! };
  // To guess would file one board's lines under another's name.
  return {
    problem: `${describeUsb(usb)} fits ${found.join(" and ")}. Add its serial or interface, as \`logferry ports\` shows them, or a path with a glob to read them all. [SERIAL_AMBIGUOUS]`,
  };
}

// serialport's errors have no code, only the C library's words.
export function explainOpenError(error: unknown, port: string): string {
  if (error instanceof LogferryError && error.code === "SERIAL_BUSY")
    return `cannot open ${port}: ${error.message}. Close that program. Retrying meanwhile. [SERIAL_BUSY]`;
  const cause = errorMessage(error);
  if (/permission denied/i.test(cause)) {
    return `cannot open ${port}: permission denied. Add user ${userName()} to the device's group (usually dialout), then restart. Retrying meanwhile. [SERIAL_DENIED]`;
  }
  if (/\block|busy/i.test(cause.replace(port, "")))
    return `cannot open ${port}: another program holds it. Close that program: \`logferry ports\` names it. Retrying meanwhile. [SERIAL_BUSY]`;
  return `cannot open ${port}: ${cause}. Check that it is a serial port and takes these settings. Retrying meanwhile. [SERIAL_FAILED]`;
}
