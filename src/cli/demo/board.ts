/** A made-up ESP32 sensor node that prints into a real PTY. Every line is numbered, so each can be accounted for. */
import { closeSync, writeSync } from "node:fs";
import { every, type Clock } from "../../platform/clock.js";
import { openPty } from "../../platform/pty.js";

export interface Board {
  readonly path: string;
  readonly sent: number;
  start(): void;
  stop(): void;
  unplug(): void;
}

const TICK_MS = 50;
const LINES_EACH_TICK = 5;

function lineText(number: number): [level: string, text: string] {
  if (number % 197 === 0) return ["E", "mqtt: publish failed, will try again"];
  if (number % 41 === 0) return ["W", `wifi: beacon timeout, rssi ${-70 - (number % 17)}`];
  if (number % 5 === 0) return ["D", `heap: ${182_000 - (number % 97) * 64} bytes free`];
  return ["I", `sensor: temperature ${(21 + Math.sin(number / 200) * 3).toFixed(2)} C`];
}

/** The number that the board put on a line. */
export function lineNumber(message: string): number | undefined {
  const number = /#(\d+)$/.exec(message)?.[1];
  return number === undefined ? undefined : Number(number);
}

export async function createBoard(clock: Clock): Promise<Board> {
  const pty = await openPty();
  let sent = 0;
  let unwritten = Buffer.alloc(0);
  let stop = (): void => {};
  const tick = (): void => {
    if (unwritten.length === 0) {
      const lines = Array.from({ length: LINES_EACH_TICK }, () => {
        const [level, text] = lineText(++sent);
        return `${level} (${(sent * TICK_MS) / LINES_EACH_TICK}) ${text} #${sent}\r\n`;
      });
      unwritten = Buffer.from(lines.join(""));
    }
    try {
      unwritten = unwritten.subarray(writeSync(pty.fd, unwritten));
    } catch {
      // The PTY is full: wait, as a UART with flow control would.
    }
  };
  return {
    path: pty.path,
    get sent() {
      return sent;
    },
    start: () => void (stop = every(clock, TICK_MS, tick)),
    stop: () => stop(),
    unplug: () => closeSync(pty.fd),
  };
}
