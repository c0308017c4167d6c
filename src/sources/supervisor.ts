/** Keeps a source running. One that fails is closed, and started again after a wait that grows while runs are short. */
import { setMaxListeners } from "node:events";
import { formatDuration } from "../config/units.js";
import { atMost, sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { BackOff } from "./back-off.js";
import type { Source, SourceContext } from "./source.js";

const FIRST_DELAY_MS = 1000;
/** A source that has failed may never finish closing. */
const CLOSE_MS = 5000;

export class Supervisor {
  source: Source | undefined;
  readonly #backOff: BackOff;
  readonly #stop = new AbortController();
  #run = new AbortController();
  #starting: Promise<unknown> = Promise.resolve();
  #restarting: Promise<void> | undefined;
  #open!: () => Source | Promise<Source>;
  #restarts = 0;

  constructor(
    private readonly context: Pick<SourceContext, "clock" | "setState" | "setDetails" | "note">,
    /** Ends what a run has started besides itself. */
    private readonly clearUp: () => Promise<unknown>,
  ) {
    this.#backOff = new BackOff(context.clock, FIRST_DELAY_MS);
  }

  /** Aborts when the run in hand is to end, for good or for a restart. */
  get stopping(): AbortSignal {
    return this.#run.signal;
  }

  /** Rejects if the source cannot start at all, which the first time is a mistake to tell its caller of. */
  async start(open: () => Source | Promise<Source>): Promise<void> {
    if (this.#stop.signal.aborted) return;
    this.#run = new AbortController();
    setMaxListeners(0, this.#run.signal);
    this.#open = open;
    this.#backOff.started();
    // Deferred, so that a failure during the start finds it here to wait for.
    const starting = Promise.resolve().then(async () => (this.source = await open()));
    this.#starting = starting.catch(() => {});
    await starting;
  }

  async stop(): Promise<void> {
    this.#stop.abort();
    this.#run.abort();
    if (this.#restarting) await atMost(this.context.clock, CLOSE_MS, this.#restarting);
    await this.#close().finally(this.clearUp);
  }

  fail(error: unknown): void {
    if (this.stopping.aborted) return;
    const cause = errorMessage(error);
    const { delayMs, isNews } = this.#backOff.ended(cause);
    const message = `the source failed: ${cause}. Starting it again in ${formatDuration(delayMs)}.`;
    if (isNews) this.context.note({ level: "error", message, properties: { alert: "source_failed" } });
    this.#run.abort();
    this.#restarting = this.#restart(`it failed: ${cause}. It will be started again. [SOURCE_FAILED]`, delayMs);
  }

  async #restart(problem: string, delayMs: number): Promise<void> {
    const { context } = this;
    context.setState("waiting", problem);
    await this.#starting;
    await atMost(
      context.clock,
      CLOSE_MS,
      this.#close().catch(() => {}),
    );
    await this.clearUp();
    // Closing can have set another state.
    context.setState("waiting", problem);
    await sleep(context.clock, delayMs, this.#stop.signal);
    if (this.#stop.signal.aborted) return;
    context.setDetails({ restarts: ++this.#restarts });
    await this.start(this.#open).catch((error) => this.fail(error));
  }

  async #close(): Promise<void> {
    const { source } = this;
    this.source = undefined;
    await source?.close();
  }
}
