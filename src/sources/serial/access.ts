/** All that differs between following a port of this machine and one across the network. */
import type { Port } from "../../platform/serial-port.js";

export type Place = { path: string; problem?: undefined } | { path?: undefined; problem: string };

/** Shows what is amiss with a port that is read all the same. Undefined withdraws the topic's warning. */
export type Warn = (topic: string, warning: string | undefined) => void;

export interface OpenPort {
  port: Port;
  /**
   * Whether the USB port is the board's own. Then no baud rate bounds a burst, and a reset takes the port away with
   * whatever is unread.
   */
  isOnBoard?: boolean;
  /**
   * Looks after the port until `leaving` aborts, and may abort it. Resolves once the last bytes are there to be read,
   * with the reason why the port went if it knows one.
   */
  attend(leaving: AbortController): Promise<string | undefined>;
}

export interface PortAccess {
  readonly setsRate: boolean;
  /** How long the agent's start waits for the first attempt. */
  readonly startLimitMs?: number;
  find(): Place;
  /** Throws an error that is fit for `status`. */
  open(path: string, baudRate: number, warn: Warn, signal: AbortSignal): Promise<OpenPort>;
  /** Resolves when another attempt is worth making. */
  waitToRetry(wasOpen: boolean, signal: AbortSignal): Promise<void>;
  close?(): void;
}
