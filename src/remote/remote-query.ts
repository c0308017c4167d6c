/** One question to one gateway. However often the link is cut, each record comes out once. */
import { AFTER_HEADER, ISSUING_HEADER, JOURNAL_HEADER, LAST_SEQ_HEADER } from "../api/protocol.js";
import type { World } from "../platform/world.js";
import type { LogRecord } from "../record/record.js";
import { ask, LinkDown, notAnAgent, Reconnection, type Link } from "./link.js";
import { readRecords } from "./ndjson.js";

type Values = Record<string, string | number | undefined>;

export class RemoteQuery {
  readonly #reconnection: Reconnection;
  /** Every matching record up to this number has been given. */
  #after: number | undefined;
  /** The store's id in the gateway's last answer. */
  #journal: string | undefined;
  /** The id that it numbered under then. A released gateway does not tell, and takes no `after_journal`. */
  #issuing: string | undefined;
  /** Where a journal that has since been replaced was read up to. */
  #left: { journal: string; seq: number } | undefined;

  constructor(
    private readonly link: Link,
    private readonly filters: Values,
    world: Pick<World, "clock" | "diagnose">,
    private readonly signal: AbortSignal,
  ) {
    this.#reconnection = new Reconnection(link, world, signal);
  }

  /** What the journal holds now, or the newest so many of that. */
  async *history(newest: number | undefined, patienceMs: number): AsyncGenerator<LogRecord[]> {
    let end: number | undefined;
    for (;;) {
      try {
        const range = this.#after === undefined ? { n: newest } : { after: this.#after };
        const before = this.filters.before ?? (end === undefined ? undefined : end + 1);
        const { lastSeq, batches } = await this.#open({ ...range, before });
        end ??= lastSeq;
        yield* batches;
        this.#after = Math.max(this.#after ?? 0, end);
        return;
      } catch (error) {
        await this.#reconnection.after(error, patienceMs);
      }
    }
  }

  /** Goes on from the end of the history, until the signal aborts. */
  async *live(): AsyncGenerator<LogRecord[]> {
    for (;;) {
      const attempt = new AbortController();
      const abort = (): void => attempt.abort();
      this.signal.addEventListener("abort", abort);
      try {
        this.signal.throwIfAborted();
        const { journal, batches } = await this.#open({ after: this.#after, follow: "true" }, attempt.signal);
        this.#reconnection.progressed();
        if (journal === this.#journal) {
          yield* batches;
          throw new LinkDown(this.link, "the gateway ended the answer.");
        }
        // Numbers mean nothing under another id: the store may have been wiped, and begun again at 1.
        this.#left = { journal: this.#journal!, seq: this.#after! };
        this.#journal = journal;
        this.#after = 0;
      } catch (error) {
        await this.#reconnection.after(error, Infinity);
      } finally {
        this.signal.removeEventListener("abort", abort);
        abort();
      }
    }
  }

  async #open(
    range: Values,
    signal = this.signal,
  ): Promise<{ journal: string; lastSeq: number; batches: AsyncGenerator<LogRecord[]> }> {
    const search = new URLSearchParams();
    for (const [name, value] of Object.entries({ ...this.filters, ...range, after_journal: this.#issuing }))
      if (value !== undefined) search.set(name, String(value));
    const { headers, body } = await ask(this.link, "GET", `/v1/logs?${search.toString()}`, signal);
    const journal = headers[JOURNAL_HEADER];
    if (typeof journal !== "string") throw notAnAgent(this.link, "something else");
    if (this.#journal === undefined) this.#reconnection.progressed();
    this.#journal ??= journal;
    this.#issuing = headers[ISSUING_HEADER]?.toString();
    if (this.#issuing && journal === this.#journal && this.#after) this.#after = Number(headers[AFTER_HEADER]);
    return { journal, lastSeq: Number(headers[LAST_SEQ_HEADER]), batches: this.#read(body) };
  }

  async *#read(body: AsyncIterable<Buffer>): AsyncGenerator<LogRecord[]> {
    for await (const records of readRecords(this.link, body)) {
      if (records.length === 0) continue;
      this.#reconnection.progressed();
      this.#after = records.at(-1)!.seq;
      const left = this.#left;
      const fresh = left ? records.filter(({ journal, seq }) => journal !== left.journal || seq > left.seq) : records;
      if (fresh.length > 0) yield fresh;
    }
  }
}
