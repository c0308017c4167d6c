/** One serial source's life: it opens the port, reads it, lends it out, and opens it again, wherever the port is. */
import { realPath } from "../../platform/attempt.js";
import { sleep } from "../../platform/clock.js";
import { errorMessage, LogferryError } from "../../platform/errors.js";
import type { Port } from "../../platform/serial-port.js";
import { Wakeup } from "../../platform/wakeup.js";
import type { Loan, SharedPort, Source, SourceContext } from "../source.js";
import type { OpenPort, PortAccess, Warn } from "./access.js";
import { Backlog } from "./backlog.js";
import { BaudKeeper } from "./baud-keeper.js";
import { Gathering, LONGEST_PAUSE_MS, PROMPT_PAUSE_MS } from "./gathering.js";
import { isBinary, type SerialOptions } from "./options.js";

/** On leaving a port, enough reads to empty the kernel's buffers but not to follow a flood. */
const LAST_READS = 16;
const WRITE_RETRY_MS = 10;
const BACKLOG_SECONDS = 2;
const BITS_A_BYTE = 10;

/** The loans of this process. They outlive a source, so that a reload does not snatch a port from a flasher. */
const loans = new Set<{ source: string; device: string }>();

export class SerialFollower implements SharedPort {
  readonly #baud: BaudKeeper;
  readonly #listeners = new Set<(bytes: Buffer) => void>();
  /** Woken each time the loop has tried to open the port, or has found it lent. */
  readonly #tried = new Wakeup();
  /** What is amiss with the open port, by topic. */
  readonly #warnings = new Map<string, string>();
  /** Aborts to cut short the opening, the reading or the waiting in hand. */
  #turn = new AbortController();
  #port: Port | undefined;
  #hasStarted = false;

  constructor(
    private readonly options: SerialOptions,
    private readonly access: PortAccess,
    private readonly context: SourceContext,
  ) {
    const content = isBinary(options) ? "binary" : /16/.test(String(options.encoding)) ? "utf-16" : "text";
    this.#baud = new BaudKeeper({ baud: access.setsRate ? options.baud : undefined, content }, context, this.#warn);
    context.stopping.addEventListener("abort", () => this.#turn.abort());
  }

  async start(): Promise<Source> {
    const { clock, stopping } = this.context;
    const tried = this.#tried.wait({ signal: stopping, clock, timeoutMs: this.access.startLimitMs });
    const following = this.#follow().catch((error) => {
      this.context.fail(error);
      this.access.close?.();
      return this.#port?.close();
    });
    await Promise.race([tried, following]);
    this.#hasStarted = true;
    return { close: () => following, port: this };
  }

  async lend(): Promise<Loan> {
    const { path, problem } = this.access.find();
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

  readonly #warn: Warn = (topic, warning) => {
    if (warning) this.#warnings.set(topic, warning);
    else this.#warnings.delete(topic);
    if (this.#port) this.#showOpen();
  };

  #showOpen(): void {
    this.context.setState("open", [...this.#warnings.values()].join(" ") || undefined);
  }

  async #follow(): Promise<void> {
    const { context, access } = this;
    while (!context.stopping.aborted) {
      const { signal } = (this.#turn = new AbortController());
      const { path, problem } = access.find();
      let open;
      if (this.#isLent(path)) context.setState("lent");
      else if (path === undefined) context.setState("waiting", problem);
      else open = await this.#tryOpening(path, signal);
      this.#tried.wake();
      const ending = open && (await this.#readUntilGone(open));
      if (open && !signal.aborted) {
        const message = `${path} is gone${ending ? `: ${ending}` : ""}`;
        context.note({ level: "warn", event: "detach", message, properties: { path } });
        context.setState("waiting");
      }
      await access.waitToRetry(open !== undefined, signal);
    }
    access.close?.();
  }

  async #tryOpening(path: string, signal: AbortSignal): Promise<OpenPort | undefined> {
    const { context } = this;
    this.#warnings.clear();
    let open;
    try {
      open = await this.access.open(path, this.#baud.rate, this.#warn, signal);
    } catch (error) {
      if (!signal.aborted) context.setState("waiting", errorMessage(error));
      return undefined;
    }
    this.#port = open.port;
    context.setDetails({ path });
    this.#showOpen();
    if (this.#hasStarted)
      context.note({ level: "info", event: "attach", message: `${path} is open`, properties: { path } });
    return open;
  }

  /** Gives why the port went, if that is known. */
  async #readUntilGone({ port, attend, isOnBoard }: OpenPort): Promise<string | undefined> {
    const { context } = this;
    const leaving = new AbortController();
    const opened = context.openStream();
    const backlog = new Backlog(
      opened,
      () => context.ready(leaving.signal),
      () => context.isBusy(),
    );
    const stream = this.#baud.guard(port, backlog, () => opened.frameCount);
    const take = (bytes: Buffer): void => {
      stream.push(bytes);
      for (const listener of this.#listeners) listener(bytes);
    };
    const leave = (): void => leaving.abort();
    this.#turn.signal.addEventListener("abort", leave);
    if (this.#turn.signal.aborted) leave();
    const attending = attend(leaving).catch((error) => void context.fail(error));

    const gathering = new Gathering(this.options.gather ?? (isOnBoard ? PROMPT_PAUSE_MS : LONGEST_PAUSE_MS));
    for (let bytes = await port.read(leaving.signal); bytes;) {
      take(bytes);
      const bytesASecond = this.#baud.rate / BITS_A_BYTE;
      const isPrompt = this.#listeners.size > 0 || this.#baud.isSearching;
      const pauseMs = gathering.pauseMs(context.clock.monotonic(), bytes.length, bytesASecond / 1000, isPrompt);
      if (pauseMs > 0) await sleep(context.clock, pauseMs);
      if (this.#baud.switching) await this.#baud.switching;
      await backlog.shrinkBelow(bytesASecond * BACKLOG_SECONDS, leaving.signal);
      // After a long pause there is likely to be more, and asking first would take another turn of the event loop.
      const waiting = pauseMs > PROMPT_PAUSE_MS && !leaving.signal.aborted ? port.readWaiting() : undefined;
      bytes = waiting?.length ? waiting : await port.read(leaving.signal);
    }
    leave();
    const ending = await attending;
    for (let reads = 0, bytes; reads < LAST_READS && (bytes = port.readWaiting()).length > 0; reads++) take(bytes);
    stream.end();
    await this.#baud.switching;
    await port.close();
    this.#port = undefined;
    return ending;
  }
}
