/** One serial source's life: it opens the port, reads it, lends it out, and opens it again. */
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { attempt, realPath } from "../../platform/attempt.js";
import { sleep } from "../../platform/clock.js";
import { LogferryError } from "../../platform/errors.js";
import { PathWatch } from "../../platform/path-watch.js";
import { devFolder } from "../../platform/port-list.js";
import { openSerialPort, type SerialPort, type SerialSettings } from "../../platform/serial-port.js";
import { Wakeup } from "../../platform/wakeup.js";
import type { Loan, SharedPort, Source, SourceContext } from "../source.js";
import { Backlog } from "./backlog.js";
import { BaudKeeper } from "./baud-keeper.js";
import { isBinary, type SerialOptions } from "./options.js";
import { explainOpenError, findPlace } from "./place.js";

/** A port that appears is seen at once. This is for one that is busy or forbidden, or that inotify misses. */
const RETRY_MS = 1000;
/** Lets udev give a new node its group. */
const SETTLE_MS = 50;
/** On leaving a port, enough reads to empty the kernel's buffers but not to follow a flood. */
const LAST_READS = 16;
const WRITE_RETRY_MS = 10;
/**
 * Each read costs much the same whatever its size, so while data flows it is left to gather. At 3 Mbaud this
 * is half of the terminal's 4 KiB buffer; when that is full, a USB adapter is throttled and can overrun.
 */
const GATHER_MS = 7;
const NEARLY_FULL_BYTES = 3500;
/** After a read that found the buffer nearly full, this many follow without a pause. */
const HURRIED_READS = 4;
const BACKLOG_SECONDS = 2;
const BITS_A_BYTE = 10;

/** The loans of this process. They outlive a source, so that a reload does not snatch a port from a flasher. */
const loans = new Set<{ source: string; device: string }>();

interface OpenPort {
  port: SerialPort;
  path: string;
}

export class SerialFollower implements SharedPort {
  readonly #baud: BaudKeeper;
  readonly #watch: PathWatch;
  readonly #listeners = new Set<(bytes: Buffer) => void>();
  /** Woken each time the loop has tried to open the port, or has found it lent. */
  readonly #tried = new Wakeup();
  /** Aborts to cut short the reading or the waiting in hand. */
  #turn = new AbortController();
  #port: SerialPort | undefined;

  constructor(
    private readonly options: SerialOptions,
    private readonly context: SourceContext,
  ) {
    const content = isBinary(options) ? "binary" : /16/.test(String(options.encoding)) ? "utf-16" : "text";
    this.#baud = new BaudKeeper({ baud: options.baud, content }, context);
    this.#watch = new PathWatch(context.clock);
    context.stopping.addEventListener("abort", () => this.#turn.abort());
  }

  async start(): Promise<Source> {
    const following = this.#follow(await this.#tryOpening());
    return { close: () => following, port: this };
  }

  async lend(): Promise<Loan> {
    const { path, problem } = findPlace(this.options);
    if (this.#isLent(path))
      throw new LogferryError("PORT_LENT", "the port is already lent. Wait for that command to end.");
    if (path === undefined) throw new Error(problem);
    const loan = { source: this.context.name, device: realPath(path) };
    loans.add(loan);
    do await this.#nextTry();
    while (this.#port && !this.context.stopping.aborted);
    this.context.note({ level: "info", event: "detach", message: `${path} is lent`, properties: { path, lent: true } });
    return { path, end: async () => void (loans.delete(loan) && (await this.#nextTry())) };
  }

  listen(listener: (bytes: Buffer) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async write(bytes: Buffer, signal: AbortSignal): Promise<boolean> {
    for (let rest = bytes; !signal.aborted; await sleep(this.context.clock, WRITE_RETRY_MS, signal)) {
      const count = this.#port?.write(rest);
      if (count === undefined) return false;
      if ((rest = rest.subarray(count)).length === 0) return true;
    }
    return false;
  }

  #isLent(path: string | undefined): boolean {
    return [...loans].some(({ source, device }) => source === this.context.name || (path && device === realPath(path)));
  }

  #nextTry(): Promise<void> {
    this.#turn.abort();
    return this.#tried.wait({ signal: this.context.stopping });
  }

  async #follow(first: OpenPort | undefined): Promise<void> {
    const { context, options } = this;
    for (let open = first; ;) {
      if (open) await this.#readUntilGone(open);
      else await this.#waitForPort();
      if (open && !this.#turn.signal.aborted) {
        const { path } = open;
        context.note({ level: "warn", event: "detach", message: `${path} is gone`, properties: { path } });
        context.setState("waiting");
        // A port that hangs up as soon as it is opened must not be opened in a tight loop.
        await sleep(context.clock, findPlace(options).path ? RETRY_MS : SETTLE_MS, this.#turn.signal);
      }
      if (context.stopping.aborted) return this.#watch.close();
      this.#turn = new AbortController();
      open = await this.#tryOpening();
      if (open) {
        const { path } = open;
        context.note({ level: "info", event: "attach", message: `${path} is open`, properties: { path } });
      }
      this.#tried.wake();
    }
  }

  async #waitForPort(): Promise<void> {
    const { signal } = this.#turn;
    const path = this.options.path ?? join(devFolder(), "tty*");
    if (await this.#watch.changed([path], signal, RETRY_MS)) await sleep(this.context.clock, SETTLE_MS, signal);
  }

  async #tryOpening(): Promise<OpenPort | undefined> {
    const { context, options } = this;
    const { path, problem } = findPlace(options);
    if (this.#isLent(path)) return void context.setState("lent");
    if (path === undefined) return void context.setState("waiting", problem);
    try {
      this.#port = await openSerialPort({
        path,
        baudRate: this.#baud.rate,
        dataBits: options.data_bits,
        parity: options.parity,
        stopBits: options.stop_bits,
        flowControl: options.flow_control,
      } as SerialSettings);
    } catch (error) {
      return void context.setState("waiting", explainOpenError(error, path));
    }
    context.setDetails({ path });
    try {
      this.#port.setLines(options);
      context.setState("open");
    } catch {
      context.setState(
        "open",
        `${path} has no DTR or RTS to set. Remove dtr and rts. Reading it anyway. [SERIAL_NO_LINES]`,
      );
    }
    return { port: this.#port, path };
  }

  async #readUntilGone({ port, path }: OpenPort): Promise<void> {
    const { context } = this;
    const leaving = new AbortController();
    const backlog = new Backlog(context.openStream(), () => context.ready(leaving.signal));
    const stream = this.#baud.guard(port, backlog);
    const take = (bytes: Buffer): void => {
      stream.push(bytes);
      for (const listener of this.#listeners) listener(bytes);
    };
    const leave = (): void => leaving.abort();
    this.#turn.signal.addEventListener("abort", leave);
    if (this.#turn.signal.aborted) leave();
    const watching = this.#watchLink(port, path, leaving);

    for (let hurried = 0, bytes; (bytes = await port.read(leaving.signal));) {
      take(bytes);
      hurried = bytes.length >= NEARLY_FULL_BYTES ? HURRIED_READS : hurried - 1;
      // Pauses end on common ticks, so that all ports are served in one waking.
      if (hurried <= 0) await sleep(context.clock, GATHER_MS - (Math.floor(context.clock.monotonic()) % GATHER_MS));
      await this.#baud.switching;
      await backlog.shrinkBelow((this.#baud.rate / BITS_A_BYTE) * BACKLOG_SECONDS, leaving.signal);
    }
    for (let reads = 0, bytes; reads < LAST_READS && (bytes = port.readWaiting()).length > 0; reads++) take(bytes);
    stream.end();
    leave();
    await Promise.all([watching, this.#baud.switching]);
    await port.close();
    this.#port = undefined;
  }

  /** A device that goes hangs up. A link can be repointed with no sign on the open port. */
  async #watchLink(port: SerialPort, path: string, leaving: AbortController): Promise<void> {
    if (attempt(() => lstatSync(path).isCharacterDevice())) return this.#watch.close();
    while (!leaving.signal.aborted && port.isStillAtPath()) await this.#watch.changed([path], leaving.signal);
    leaving.abort();
  }
}
