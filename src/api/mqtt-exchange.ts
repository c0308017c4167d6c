/** One request that came through the broker. It holds the page last sent and reads at most one page ahead. */
import type { CancelTimer, Clock } from "../platform/clock.js";
import { Wakeup } from "../platform/wakeup.js";
import type { Caller } from "./context.js";
import { encodePage, PAGE_BYTES, type PageHead } from "./mqtt-protocol.js";
import { HEARTBEAT_MS } from "./protocol.js";

/** How long a page that is not full waits for more. */
const FILL_MS = 100;
const FORGET_AFTER_MS = 120_000;

export class Exchange {
  readonly #done = new AbortController();
  readonly #changed = new Wakeup();
  readonly #opened: Promise<Pick<PageHead, "status" | "headers">>;
  #chunks: Uint8Array[] = [];
  #bytes = 0;
  #then: PageHead["then"] = "more";
  #current: { page: number; message: Promise<Buffer> } | undefined;
  #cancelForgetting: CancelTimer | undefined;

  constructor(
    respond: (caller: Omit<Caller, "authenticate">) => Promise<Response>,
    private readonly clock: Clock,
    private readonly forget: () => void,
  ) {
    this.#opened = respond({ done: this.#done.signal, cut: () => this.#finish("cut") }).then((response) => {
      this.#read(response).then(
        () => this.#finish("end"),
        () => this.#finish("cut"),
      );
      return { status: response.status, headers: Object.fromEntries(response.headers) };
    });
  }

  /** The same page again, or the next. Undefined for any other, which is a message that came late. */
  page(page: number): Promise<Buffer> | undefined {
    this.#cancelForgetting?.();
    this.#cancelForgetting = this.clock.after(FORGET_AFTER_MS, () => this.close());
    const before = this.#current;
    if (page === (before?.page ?? -1) + 1) this.#current = { page, message: this.#fill(page, before?.message) };
    return this.#current?.page === page ? this.#current.message : undefined;
  }

  close(): void {
    this.#cancelForgetting?.();
    this.#finish("cut");
    this.forget();
  }

  #finish(then: "end" | "cut"): void {
    if (this.#then === "more") this.#then = then;
    this.#done.abort();
    this.#changed.wake();
  }

  async #read(response: Response): Promise<void> {
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      if (this.#then !== "more") return;
      this.#chunks.push(chunk);
      this.#bytes += chunk.length;
      this.#changed.wake();
      while (this.#bytes >= PAGE_BYTES && this.#then === "more") await this.#changed.wait();
    }
  }

  async #waitForBytes(bytes: number, limitMs: number): Promise<void> {
    const { clock } = this;
    const end = clock.monotonic() + limitMs;
    while (this.#bytes < bytes && this.#then === "more" && clock.monotonic() < end)
      await this.#changed.wait({ clock, timeoutMs: end - clock.monotonic() });
  }

  async #fill(page: number, before: Promise<Buffer> | undefined): Promise<Buffer> {
    await before;
    const opened = await this.#opened;
    if (page > 0) await this.#waitForBytes(1, HEARTBEAT_MS);
    await this.#waitForBytes(PAGE_BYTES, FILL_MS);
    const waiting = Buffer.concat(this.#chunks);
    const rest = waiting.subarray(PAGE_BYTES);
    this.#chunks = [rest];
    this.#bytes = rest.length;
    const then = rest.length > 0 ? "more" : this.#then;
    this.#changed.wake();
    const gzip = waiting.length > 128 && opened.headers?.["content-type"] !== "application/gzip";
    return encodePage({ page, then, gzip, ...(page === 0 && opened) }, waiting.subarray(0, PAGE_BYTES));
  }
}
