/** A made-up board that prints into a real PTY. It remembers every line, so that each can be accounted for. */
import { closeSync, writeSync } from "node:fs";
import { every, type Clock } from "../../platform/clock.js";
import { openPty } from "../../platform/pty.js";
import type { LogRecord } from "../../record/record.js";
import { firmware } from "./firmware.js";

export interface Board {
  readonly path: string;
  readonly sent: number;
  /** How many of the lines sent are in these records. A crash's record holds all the lines of its dump. */
  countIn(batches: AsyncIterable<LogRecord[]>): Promise<number>;
  start(): void;
  stop(): void;
  unplug(): void;
}

const TICK_MS = 25;

const keyOf = (text: string, uptimeMs: unknown = ""): string => `${String(uptimeMs)} ${text}`;

export async function createBoard(clock: Clock, firstCrashMs: number): Promise<Board> {
  const pty = await openPty();
  const script = firmware(firstCrashMs);
  const timesSent = new Map<string, number>();
  let next = script.next().value;
  let sent = 0;
  let uptimeMs = 0;
  /** The monotonic time of the last line, or undefined while the board is off. */
  let printedAt: number | undefined;
  let unwritten = "";

  const printDueLines = (): void => {
    for (; printedAt !== undefined && printedAt + next.delayMs <= clock.monotonic(); next = script.next().value) {
      const { delayMs, prefix, text } = next;
      printedAt += delayMs;
      uptimeMs = prefix ? uptimeMs + delayMs : 0;
      unwritten += prefix ? `${prefix[0]} (${uptimeMs}) ${prefix[1]}: ${text}\r\n` : `${text}\r\n`;
      const key = keyOf(text, prefix && uptimeMs);
      timesSent.set(key, (timesSent.get(key) ?? 0) + 1);
      sent++;
    }
  };
  const stopTicking = every(clock, TICK_MS, () => {
    if (!unwritten) printDueLines();
    try {
      if (unwritten) unwritten = unwritten.slice(writeSync(pty.fd, unwritten));
    } catch {
      // The PTY is full: wait, as a UART with flow control would.
    }
  });

  return {
    path: pty.path,
    get sent() {
      return sent;
    },
    async countIn(batches) {
      const owed = new Map(timesSent);
      const tickOff = (key: string): boolean => Boolean(owed.get(key) && owed.set(key, owed.get(key)! - 1));
      let found = 0;
      for await (const records of batches) {
        for (const { message, properties } of records) {
          for (const text of message.split("\n")) {
            if (tickOff(keyOf(text, properties?.uptime_ms)) || tickOff(keyOf(text))) found++;
          }
        }
      }
      return found;
    },
    start: () => void (printedAt = clock.monotonic()),
    stop: () => void (printedAt = undefined),
    unplug() {
      stopTicking();
      closeSync(pty.fd);
    },
  };
}
