/** The way to a port of this machine. */
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../platform/attempt.js";
import { sleep } from "../../platform/clock.js";
import { PathWatch } from "../../platform/path-watch.js";
import { devFolder } from "../../platform/port-list.js";
import { isPty, isUsbModem, openSerialPort, type SerialPort } from "../../platform/serial-port.js";
import type { SourceContext } from "../source.js";
import type { OpenPort, Place, PortAccess, Warn } from "./access.js";
import { lineSettings, type SerialOptions } from "./options.js";
import { OtherReaders } from "./other-readers.js";
import { explainOpenError, findPlace } from "./place.js";

/** A port that appears is seen at once. This is for one that is busy or forbidden, or that inotify misses. */
const RETRY_MS = 1000;
/** Lets udev give a new node its group. */
const SETTLE_MS = 50;

export class LocalAccess implements PortAccess {
  readonly setsRate = true;
  readonly #watch: PathWatch;

  constructor(
    private readonly options: SerialOptions,
    private readonly context: SourceContext,
  ) {
    this.#watch = new PathWatch(context.clock);
  }

  find(): Place {
    return findPlace(this.options);
  }

  async open(path: string, baudRate: number, warn: Warn): Promise<OpenPort> {
    const { options, context } = this;
    const isReal = !isPty(path);
    // On a PTY the kernel's flag would outlive a killed agent, and lock out the next.
    const isExclusive = options.exclusive ?? isReal;
    const port = await openSerialPort({ ...lineSettings(options, baudRate), path, isExclusive }).catch((cause) => {
      throw new Error(explainOpenError(cause, path), { cause });
    });
    try {
      port.setLines(options);
    } catch {
      warn("lines", `${path} has no DTR or RTS to set. Remove dtr and rts. Reading it anyway. [SERIAL_NO_LINES]`);
    }
    context.setDetails({ lock_file: port.lockFile });
    const others = new OtherReaders(path, context, warn);
    // Whoever set up a PTY may well have left it open somewhere.
    await others.watch({ looksAtOnce: isReal || isExclusive });
    const attend = async (leaving: AbortController): Promise<undefined> => {
      await this.#watchLink(port, path, leaving);
      others.close();
      context.setDetails({ lock_file: undefined });
    };
    return { port, attend, isOnBoard: isUsbModem(path) };
  }

  async waitToRetry(wasOpen: boolean, signal: AbortSignal): Promise<void> {
    const { clock } = this.context;
    // A port that hangs up as soon as it is opened must not be opened in a tight loop.
    if (wasOpen) return sleep(clock, this.find().path ? RETRY_MS : SETTLE_MS, signal);
    const path = this.options.path ?? join(devFolder(), "tty*");
    if (await this.#watch.changed([path], signal, RETRY_MS)) await sleep(clock, SETTLE_MS, signal);
  }

  close(): void {
    this.#watch.close();
  }

  /** A device that goes hangs up. A link can be repointed with no sign on the open port. */
  async #watchLink(port: SerialPort, path: string, leaving: AbortController): Promise<void> {
    const links = attempt(() => lstatSync(path).isCharacterDevice()) ? [] : [path];
    while (!leaving.signal.aborted && (links.length === 0 || port.isStillAtPath()))
      await this.#watch.changed(links, leaving.signal);
    leaving.abort();
  }
}
